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


DELIVERY = "mgc.delivery = [\n1 2 0 500 7 0 1\n];\n"
PIPE_TITLES = "diameter length friction_factor p_min p_max status\n"


def tables(folder, text):
    folder.mkdir()
    assert imported(folder, "hamlet.m", text) == 0
    gas_table = (folder / "case" / "case.toml").read_text().partition("[gas]")[2]
    return gas_table, {path.name: path.read_text() for path in folder.glob("case/*.csv")}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("end\n", f"%{{\n%{{\n%}}\n{DELIVERY}  %}}\nend\n"),
        ("2 2 0 500 40", "%{\n3 2 0 500 9 0 1\n%}\n2 2 0 500 40"),
        ("end\n", DELIVERY.replace("mgc", "old")),
        (PIPE_TITLES, "diameter (m), length [m] friction_factor (-) p_min(Pa) p_max status\n"),
        (PIPE_TITLES, "D L lambda pmin pmax on\n% as surveyed\n"),
        (PIPE_TITLES, PIPE_TITLES.replace("\n", " is_bidirectional pipeline_name\n")),
        ("0.35 50000", "0.35 ... the wider\n 50000"),
        ("3 1 2 0.3 50000 0.01 0 8000000 1 4.5\n", "3,1,2,0.3,50000,0.01,0,8000000,1,4.5; "),
        ("'si';\n", "'si'; "),
        ("340.0;", "340.0; mgc.base_flow = 550 / 2; mgc.sound_speed = 340.0;"),
        ("\n", "\r"),
    ],
    ids=range(11),
)
def test_matgas_as_it_is_typed(tmp_path, old, new):
    assert old in MATGAS
    assert tables(tmp_path / "a", MATGAS.replace(old, new)) == tables(tmp_path / "b", MATGAS)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1 6.5", "1 1,006.5", "line 19: the comma in 1,006.5"),
        ("1 6.5", "1 1 006.5", "line 19: this row has 11 cells, but line 16 names 10"),
        ("0.35 50000", "50000", "line 19: this row has 9 cells, but others of its table have 10"),
        ("1 1 0 300 0 1 1", "1 1 0 300 1 1", "line 23: this row has 6 cells"),
        ("1 1 0 300 0 1 1", "1 1 0 300 0 300 1", "line 23: is_dispatchable is 300"),
        ("340.0;", "1224 / 3.6;", "line 3: sound_speed is '1224 / 3.6'"),
        ("340.0;", "340,5;", "line 3: sound_speed is '340,5'"),
        ("end\n", "mgc.sound_speed = 300;", "line 34: sound_speed is set on line 3 too"),
        ("end\n", DELIVERY, "line 34: delivery is set on line 26 too"),
        ("end\n", "mgc.delivery(1, 5) = 80;", "line 34: cannot read 'mgc.delivery(1, 5) = 80;'"),
        ("40 0 1\n]", "40 0 1\n] * 2", "line 29: cannot read '* 2;'"),
        ("end\n", "%{\n", "line 34: this %{ is not closed"),
        ("6.5\n];", "6.5", "line 17: the table ne_pipe is not closed"),
        (PIPE_TITLES, PIPE_TITLES.replace("length", "length (km)"), "line 11: length is said"),
    ],
    ids=range(14),
)
def test_matgas_that_could_be_misread_is_refused_by_its_line(tmp_path, capsys, old, new, words):
    assert imported(tmp_path, "a.m", MATGAS.replace(old, new)) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new"), [("2 3000000", "2 -1"), ("0.01 0 8000000 1\n", "0.01 -1 8000000 1\n")]
)
def test_a_negative_least_pressure_is_the_default(tmp_path, capsys, old, new):
    assert imported(tmp_path, "a.m", MATGAS.replace(old, new).replace("3000000", "0")) == 0
    assert "a negative least pressure is 13.7 bar" in capsys.readouterr().out
    town = gas.read_case(tmp_path / "case" / "case.toml").units[1]
    assert town.numbers["min_pressure"] == pytest.approx(13.7)


@pytest.mark.parametrize(
    ("supply", "first", "second", "code"),
    [
        ("0 33.3333 0 1", "16.6667", "16.6667", 0),
        ("0 50 33.34 0", "16.66", "16.67", 0),
        ("0 33.3333 0 1", "16.6667", "16.667", 4),
        ("0 33 0 1", "17", "17", 4),
    ],
)
def test_only_a_gap_of_rounding_is_closed(tmp_path, capsys, supply, first, second, code):
    text = MATGAS.replace("0 300 0 1", supply).replace(" 60 ", f" {first} ")
    assert imported(tmp_path, "a.m", text.replace(" 40 ", f" {second} ")) == 0
    assert ("only the file's rounding" in capsys.readouterr().out) == (code == 0)
    assert main(["run", str(tmp_path / "case"), "--out", str(tmp_path / "run")]) == code


def test_a_rounded_nomination_of_gaslib(tmp_path, capsys):
    (tmp_path / "a.scn").write_text(NOMINATION.replace("200", "199.99", 1))
    assert imported(tmp_path, "a.net", NETWORK) == 0
    assert "fall short of the demands by 0.01" in capsys.readouterr().out
    assert main(["run", str(tmp_path / "case"), "--out", str(tmp_path / "run")]) == 0
