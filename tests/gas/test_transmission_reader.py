"""Format 2 as people type it: units, spreadsheet habits and mistakes."""

import csv
import math
import shutil

import h5py
import pytest
from cli_support import ROOT, assert_optimum, summary

from ngbd_mpi import InputError, gas
from ngbd_mpi.commands.cli import main
from ngbd_mpi.gas.transmission.reading import measures

STORED = ROOT / "tests" / "stored" / "format-2" / "ring"
MOLES = 101_325 / 8.314462618  # in a cubic metre, times the kelvins


@pytest.fixture
def case(tmp_path):
    return shutil.copytree(STORED / "case", tmp_path / "case") / "case.toml"


def edit(path, *pairs):
    text = path.read_text(encoding="utf-8")
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    path.write_text(text, encoding="utf-8")


def numbers(path):
    read = gas.read_case(path)
    means = gas.grid(read)
    return {(p.name, c): means.expected(n) for p in read.parts for c, n in p.numbers.items()}


@pytest.mark.parametrize(
    ("kind", "given", "wanted", "line"),
    [
        ("pressure", "psig", "bar", (0.0689475729, 1.01325)),
        ("pressure", "barg", "MPa", (0.1, 0.101325)),
        ("pressure", "mbar", "kPa", (0.1, 0)),
        ("length", "inches", "mm", (25.4, 0)),
        ("length", "miles", "km", (1.609344, 0)),
        ("power", "hp", "kW", (0.745699872, 0)),
        ("flow", "t/h", "kg/s", (1 / 3.6, 0)),
        ("flow", "MMscfd", "million m³ a day", (0.028316846592 * 288.15 / 288.705556, 0)),
        ("flow", "Mscf/d", "MMscfd", (1e-3, 0)),
        ("flow", "Nm3/h", "mcm/d", (24e-6 * 288.15 / 273.15, 0)),
        ("flow", "million m3/day", "kg/s", (1e6 * MOLES / 288.15 * 0.018 / 86_400, 0)),
        ("flow", "GWh/day", "kg/s", (3.6e6 / 50 / 86_400, 0)),
        ("price", "$/MMBtu", "$/MWh", (3.41214163, 0)),
    ],
)
def test_conversions(kind, given, wanted, line):
    known = measures.Measures()
    known.money = "M$"
    known.known[measures.MOLAR_MASS] = known.read(measures.MOLAR_MASS, "18 g/mol")
    known.known[measures.HEAT] = known.read(measures.HEAT, "50 MJ/kg")
    assert known.line(kind, given, wanted) == pytest.approx(line, rel=1e-6)


def test_columns_in_other_units_give_the_same_numbers(case):
    before = numbers(case)
    edit(case, "[gas]", '[units]\npressure = "bar"\nmoney = "M€"\n[gas]')
    for file, column, title, turn in [
        ("nodes", "max_pressure (bar)", "Max Pressure [psig]", lambda x: (x - 1.01325) * 14.503774),
        ("pipes", "length (km)", "length, miles", lambda x: x / 1.609344),
        ("pipes", "capital_cost (M€)", "CAPEX (k€)", lambda x: x * 1000),
    ]:
        path = case.with_name(f"{file}.csv")
        header, *rows = csv.reader(path.read_text(encoding="utf-8-sig").splitlines())
        at = header.index(column)
        header[at] = title
        for row in rows:
            row[at] = row[at] and str(turn(float(row[at])))
        with path.open("w", newline="", encoding="utf-8") as out:
            csv.writer(out).writerows([header, *rows])
    assert numbers(case) == pytest.approx(before, rel=1e-6)


@pytest.mark.parametrize(
    ("encoding", "mark"), [("utf-16", "\t"), ("cp1252", ";"), ("utf-8-sig", "|")]
)
def test_tables_as_spreadsheets_save_them(case, encoding, mark):
    before = numbers(case)
    for path in case.parent.glob("*.csv"):
        header, *rows = csv.reader(path.read_text(encoding="utf-8-sig").splitlines())
        header = [
            title.partition(" ")[0].upper() + title[len(title.split()[0]) :] for title in header
        ]
        rows = [[cell.replace(".", ",").replace("yes", "YES") for cell in row] for row in rows]
        lines = [mark.join(row[::-1]) for row in (header, *rows)]
        path.write_bytes("\r\n".join(["Plan 2030", "", *lines, ""]).encode(encoding))
    assert numbers(case) == before


def test_names_in_another_letter_case_and_units_in_cells(case):
    before = numbers(case)
    edit(case, '"South" }', '"south" }')
    edit(case.with_name("nodes.csv"), "North", "NORTH")
    changes = "Hill,Ashby", "Hill,ASHBY", "Crossing,Port,Carse,no,120", "crossing,carse,Port,no,120"
    edit(case.with_name("pipes.csv"), *changes, "80,500", "80000 m,50 cm")
    assert numbers(case) == before


def test_results_are_in_the_units_that_were_typed(case, tmp_path):
    edit(case, "[gas]", '[units]\nmoney = "TEUR"\ndiameter = "in"\npressure = "psig"\n[gas]')
    edit(case.with_name("pipes.csv"), "no,95,", "no,€95,")
    assert main(["run", str(case), "--out", str(tmp_path / "run")]) == 0
    assert_optimum(summary(tmp_path / "run"), 210_000)
    assert main(["report", str(tmp_path / "run"), "--time-limit", "0"]) == 0
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert "Crossing (15.748 in)" in page and "in psig" in page
    assert f"<td>{(40 - 1.01325) * 14.503774:.1f}</td>" in page


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("pipes.csv", "no,50,", "no,,", "free: Hill loop"),
        ("pipes.csv", "80,500", "80,0.5", "unit of the diameter"),
        ("nodes.csv", "(bar),max_pressure (bar)", "(mbar),max_pressure (mbar)", "write mbarg"),
        ("nodes.csv", "North", "Nort", "scales the group 'Nort'"),
    ],
)
def test_a_likely_slip_gets_a_note(case, capsys, file, old, new, words):
    edit(case.with_name(file), old, new)
    assert main(["check", str(case)]) == 0
    assert words in capsys.readouterr().out


def test_a_workbook_is_the_same_case(tmp_path, capsys):
    for name, flags in (("text", []), ("book", ["--xlsx"])):
        assert main(["init", str(tmp_path / name), "--transmission", *flags]) == 0
    assert numbers(tmp_path / "book" / "case.toml") == numbers(tmp_path / "text" / "case.toml")
    assert main(["check", str(tmp_path / "book")]) == 0
    shown = capsys.readouterr().out
    assert "scales demand of Ashby, Brook" in shown and "Crossing (500 mm)" in shown


def test_roughness_and_the_gas_give_the_pressure_drop(case, tmp_path):
    """One pipe of the stored ring, by hand."""
    assert main(["run", str(case), "--points", "1", "--out", str(tmp_path / "run")]) == 0
    with h5py.File(tmp_path / "run" / "solution.h5") as file:
        flow, pressure = (
            dict(zip(table["labels"].asstr(), table["values"][0], strict=True))
            for table in (file["tables/flow"], file["tables/pressure"])
        )
    weight = 0.6 * 0.0289647
    mass = flow["Coast south"] * 1e6 / 86_400 * MOLES / 288.15 * weight
    friction = (2 * math.log10(500 / 0.02) + 1.138) ** -2
    fall = 16 * friction * 75e3 * 0.88 * 8.314462618 * 285.15 / weight * mass**2 / math.pi**2
    assert pressure["Port"] ** 2 - pressure["Dale"] ** 2 == pytest.approx(
        fall / 0.5**5 / 1e10, 1e-4
    )


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("pipes.csv", "length (km)", "length", ["pipes.csv", "'length'", "needs its unit"]),
        ("pipes.csv", "length (km)", "length (bar)", ["pipes.csv", "no unit of length"]),
        ("pipes.csv", "Hill,Ashby", "Hill,Ashbee", ["row 3", "'Ashbee'", "Ashby"]),
        ("pipes.csv", "Hill,Ashby", "Hill,Brook", ["row 3", "ends where it starts"]),
        ("pipes.csv", "Hill loop,", "Hill,", ["several rows are named 'Hill'"]),
        ("pipes.csv", "70,400,0.02", "70,-400,0.02", ["row 3", "'diameter'", "above 0"]),
        ("nodes.csv", "Port,40,70", "Port,80,70", ["nodes.csv, row 2", "min_pressure"]),
        ("nodes.csv", "demand (million m3/day)", "demand (GWh/day)", ["calorific_value"]),
        ("compressors.csv", "1.4", "", ["compressors.csv, row 2", "max_ratio"]),
        ("case.toml", "specific_gravity = 0.6", "", ["molar_mass"]),
        ("case.toml", "12 °C", "12 K", ["temperature", "impossible for a gas"]),
        ("case.toml", '"North" }', '"Nort" }', ["'Nort'", "North"]),
        ("case.toml", "# [economics]\n# ", "[economics]\n", ["'discount_rate' is missing"]),
    ],
)
def test_a_mistake_has_its_place_and_cause(case, file, old, new, words):
    edit(case.with_name(file), old, new)
    with pytest.raises(InputError) as caught:
        gas.read_case(case)
    assert all(word in str(caught.value) for word in words), caught.value


def test_the_stored_case_and_its_run_still_open(case, tmp_path):
    folder = str(shutil.copytree(STORED / "run", tmp_path / "run"))
    assert main(["verify", folder, str(case)]) == 0
    assert main(["report", folder, str(case), "--time-limit", "0"]) == 0
    assert main(["run", str(case), "--out", folder, "--resume"]) == 0
    assert_optimum(summary(tmp_path / "run"), 210)


def test_ordinary_titles_and_words(case):
    edit(case.with_name("nodes.csv"), "x,y", "longitude,latitude", ",100", ",80", ",105", ",85")
    before = numbers(case)
    titles = "name", "Node", "min_pressure", "Pressure minimum", ",demand", ",Peak demand"
    edit(case.with_name("nodes.csv"), *titles, "latitude", "Lat", "longitude", "Long")
    titles = "from", "From node", "existing", "Status", "diameter", "Inner diameter"
    words = ",yes,", ",Existing,", ",yes,", ",In service,", *(",no,", ",Candidate,") * 2
    edit(case.with_name("pipes.csv"), *titles, *words)
    assert numbers(case) == before


@pytest.mark.parametrize(
    ("file", "changes", "words"),
    [
        ("pipes.csv", ("diameter", "Outer diameter"), "did you mean 'diameter'"),
        ("pipes.csv", ("diameter", "Bore", "roughness", "Inner diameter"), "appears twice"),
        ("pipes.csv", (",no,", ",Planned,"), "unknown value 'Planned'"),
    ],
)
def test_a_title_or_word_that_could_mean_two_things_is_refused(case, file, changes, words):
    edit(case.with_name(file), *changes)
    with pytest.raises(InputError, match=words):
        gas.read_case(case)


@pytest.mark.parametrize(
    ("title", "cell", "words"),
    [
        ("Contract pressure (barg)", "45", "in barg"),
        ("Contract pressure", "45", "such as min_pressure"),
        ("Contract", "45 barg", "in barg"),
        ("Height m", "45", "in m"),
        ("Year built", "1978", None),
        ("Survey (2031)", "3", None),
        ("# Height (m)", "45", None),
    ],
)
def test_a_left_out_measure_has_a_warning_of_its_own(case, capsys, title, cell, words):
    edit(path := case.with_name("nodes.csv"), "min_pressure", "# old")
    header, *rows = path.read_text(encoding="utf-8").splitlines()
    lines = [f"{header},Comments,{title}", *(f"{row},fine,{cell}" for row in rows)]
    path.write_text("\n".join(lines), encoding="utf-8")
    assert main(["check", str(case)]) == 0
    *_, before, last = capsys.readouterr().out.splitlines()
    assert (last == "No mistakes found.") == (words is None)
    if words:
        assert before.startswith("Warning: ") and title in before and words in before
        assert "Comments" not in before
