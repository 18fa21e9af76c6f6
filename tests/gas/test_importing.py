"""`init --from`, on small files written for these tests."""

import math

import pytest
from cli_support import assert_optimum, summary

from ngbd_mpi import Result, gas
from ngbd_mpi.commands.cli import main

# The pipe carries sqrt((70² - 30²) / 0.9150) = 66.1 kg/s of the 100, so it needs the wider twin.
MATGAS = """\
function mgc = hamlet
mgc.units = 'si';
mgc.sound_speed = 340.0; % m/s
%% junction data
% id p_min p_max p_nominal junction_type status pipeline_name edi_id lat lon
mgc.junction = [
1 3000000 7000000 5000000 0 1 'Quay' 1 50.1 4.2
2 3000000 7000000 5000000 0 1 '=Town' 2 50.3 4.9
3 3000000 7000000 5000000 0 0 'Gone' 3 50.5 4.9
];
% id fr_junction to_junction diameter length friction_factor p_min p_max status
mgc.pipe = [
1 2 1 0.4 50000 0.01 0 8000000 1
2 2 3 0.4 50000 0.01 0 8000000 1
];
% id fr_junction to_junction diameter length friction_factor p_min p_max status construction_cost
mgc.ne_pipe = [
3 1 2 0.3 50000 0.01 0 8000000 1 4.5
4 1 2 0.35 50000 0.01 0 8000000 1 6.5
];
% id junction_id injection_min injection_max injection_nominal is_dispatchable status
mgc.receipt = [
1 1 0 300 0 1 1
];
% id junction_id withdrawal_min withdrawal_max withdrawal_nominal is_dispatchable status
mgc.delivery = [
1 2 0 500 60 0 1
2 2 0 500 40 0 1
];
% id junction_id capacity
mgc.storage = [
1 1 5
];
end
"""
NETWORK = """\
<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="urn:gas" xmlns:framework="urn:frame">
<framework:information><framework:title>Hamlet</framework:title></framework:information>
<framework:nodes>
<source id="in" x="0" y="0"><height unit="m" value="12"/>
<pressureMin unit="bar" value="30"/><pressureMax unit="barg" value="49"/>
<gasTemperature unit="Celsius" value="10"/><calorificValue unit="MJ_per_m_cube" value="40"/>
<normDensity unit="kg_per_m_cube" value="0.8"/><molarMass unit="kg_per_kmol" value="18"/>
<pseudocriticalPressure unit="bar" value="46"/><pseudocriticalTemperature unit="K" value="190"/>
</source>
<innode id="mid" x="1" y="0"><pressureMax unit="bar" value="80"/></innode>
<sink id="out" x="5" y="1"><pressureMin unit="bar" value="60"/><pressureMax unit="bar" value="80"/>
</sink>
</framework:nodes>
<framework:connections>
<compressorStation id="station" from="in" to="mid">
<flowMin unit="1000m_cube_per_hour" value="0"/><flowMax unit="1000m_cube_per_hour" value="900"/>
<pressureInMin unit="bar" value="40"/><pressureOutMax unit="bar" value="70"/>
</compressorStation>
<pipe id="main" from="out" to="mid"><length unit="km" value="40"/><diameter unit="mm" value="500"/>
<roughness unit="m" value="0.00005"/></pipe>
</framework:connections>
</network>
"""
NOMINATION = """\
<boundaryValue xmlns="urn:gas"><scenario id="one">
<node type="entry" id="in"><flow bound="both" unit="1000m_cube_per_hour" value="200"/></node>
<node type="exit" id="out"><flow bound="both" unit="1000m_cube_per_hour" value="200"/></node>
</scenario></boundaryValue>
"""


def imported(folder, name, text, *flags):
    (folder / name).write_text(text, encoding="utf-8")
    return main(["init", str(folder / "case"), "--from", str(folder / name), *flags])


@pytest.mark.parametrize(
    ("text", "flags"),
    [(MATGAS, []), (MATGAS, ["--xlsx"]), ("\ufeff" + MATGAS.replace("\n", "\r\n"), [])],
    ids=["plain", "workbook", "windows"],
)
def test_matgas(tmp_path, capsys, text, flags):
    assert imported(tmp_path, "hamlet.m", text, *flags) == 0
    notes = capsys.readouterr().out
    assert all(word in notes for word in ("junction 3", "pipe 2", "storage"))
    assert main(["run", str(tmp_path / "case"), "--out", str(tmp_path / "run")]) == 0
    record = summary(tmp_path / "run")
    assert record["sense"] == "minimize"
    assert_optimum(record, 6.5)


def test_us_flows_are_at_the_files_temperature(tmp_path):
    gas_data = "'usc';\nmgc.temperature = 273.15;\nmgc.gas_specific_gravity = 0.6;"
    text = MATGAS.replace("'si';", gas_data).replace("000000", "00")
    assert imported(tmp_path, "hamlet.m", text) == 0
    town = gas.read_case(tmp_path / "case" / "case.toml").units[1]
    density = 101_325 * 0.6 * 0.02896 / 8.314 / 273.15
    assert town.numbers["demand"] == pytest.approx(100 * 28_317 / 86_400 * density, rel=1e-3)


def test_gaslib(tmp_path, capsys):
    (tmp_path / "winter.scn").write_text(NOMINATION)
    assert imported(tmp_path, "hamlet.net", NETWORK) == 0
    assert "heights" in capsys.readouterr().out
    case = gas.read_case(tmp_path / "case" / "case.toml")
    parts = {part.name: part.numbers for part in case.parts}
    assert parts["in"]["max_pressure"] == pytest.approx(50.01325)
    assert (parts["main"]["roughness"], parts["station"]["max_ratio"]) == (0.05, 1.75)
    assert main(["run", str(tmp_path / "case"), "--out", str(tmp_path / "run")]) == 0
    recourse = Result.read(tmp_path / "run").recourse(0)
    fall = 100 * (recourse["squared_pressure[mid]"] - recourse["squared_pressure[out]"])
    speed, mass = float(case.gas["sound_speed"].split()[0]), 200_000 * 0.8 / 3600
    friction = (2 * math.log10(500 / 0.05) + 1.138) ** -2
    by_hand = 16 * friction * 40e3 * speed**2 * mass**2 / math.pi**2 / 0.5**5 / 1e10
    assert fall == pytest.approx(by_hand, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.m", MATGAS.replace("1 2 1 0.4", "1 2 9 0.4"), "there is no junction 9"),
        ("a.m", MATGAS.replace("0.35", "wide"), "wide"),
        ("a.m", MATGAS.replace("'si'", "'pu'"), "units must be"),
        ("a.m", "x = 1;", "not a matgas file"),
        ("a.net", NETWORK, "needs a .scn file"),
        ("a.txt", MATGAS, "neither a matgas file"),
    ],
    ids=range(6),
)
def test_a_bad_file_writes_nothing(tmp_path, capsys, name, text, words):
    assert imported(tmp_path, name, text) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "case").exists()


def test_xml_with_entities_is_refused(tmp_path, capsys):
    (tmp_path / "a.scn").write_text(NOMINATION)
    text = NETWORK.replace("<network", '<!DOCTYPE n [<!ENTITY a "b">]><network')
    assert imported(tmp_path, "a.net", text) == 2
    assert "not plain XML" in capsys.readouterr().err
