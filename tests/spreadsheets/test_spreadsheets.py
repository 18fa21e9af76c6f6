"""Workbooks, scenario tables and design files."""

import csv
import datetime
import re
import shutil
import zipfile

import numpy as np
import openpyxl
import pytest
from gas_support import DATA, MODELS

from ngbd_mpi import InputError, gas
from ngbd_mpi.spreadsheets.design_table import read_design
from ngbd_mpi.uncertainty import scenario_table
from ngbd_mpi.uncertainty.scenario_table import read_scenario_table


def refusal(read, *arguments):
    with pytest.raises(InputError) as caught:
        read(*arguments)
    return str(caught.value)


def typed(text):
    try:
        return float(text)
    except ValueError:
        return {"yes": True, "no": False, "": None}.get(text, text)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for row in csv.reader(text.splitlines()):
            sheet.append(list(map(typed, row)))
    return book


def content(path):
    return [(p.name, p.kind, p.existing, p.numbers) for p in gas.read_case(path).parts]


@pytest.fixture
def book():
    coast = DATA / "coast"
    return workbook(
        **{n.title(): (coast / f"{n}.csv").read_text("utf-8") for n in ("units", "lines")}
    )


@pytest.fixture
def save(book, tmp_path):
    """Writes the case with its tables in the workbook; `patch` edits the sheets' XML."""

    def write(top="", lines='"n.xlsx"', patch=lambda xml: xml):
        book.save(tmp_path / "plain.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "plain.xlsx") as plain,
            zipfile.ZipFile(tmp_path / "n.xlsx", "w") as patched,
        ):
            for name in plain.namelist():
                patched.writestr(name, patch(plain.read(name).decode()))
        text = (DATA / "coast" / "case.toml").read_text("utf-8")
        text = text.replace("units.csv", "n.xlsx").replace('"lines.csv"', lines)
        (tmp_path / "case.toml").write_text(top + text, "utf-8")
        return tmp_path / "case.toml"

    return write


@pytest.fixture
def clean():
    return content(DATA / "coast" / "case.toml")


@pytest.mark.parametrize("top", ["", 'decimal = ","\n'])
def test_a_workbook_is_the_same_case(save, clean, top):
    assert content(save(top)) == clean


def test_a_workbook_as_people_lay_it_out(book, save, clean):
    units = book["Units"]
    units["F2"].number_format = "0.00%"
    units["E2"].number_format = '0" %"'
    units["D3"] = " 1 250,5 "
    units["J1"], units["J2"], units["J3"] = "Notes", datetime.date(2030, 1, 2), "#REF!"
    units.insert_rows(4)
    units.insert_rows(1, 2)
    units.insert_cols(1)
    units["B1"] = "Network, as of May"
    units.merge_cells("B1:H1")
    book["Lines"].title = "Pipes 2030"
    lines = '{ file = "n.xlsx", sheet = "pipes 2030" }'
    wrong_size = re.compile(r'<dimension ref="[^"]*"')
    path = save(lines=lines, patch=lambda xml: wrong_size.sub('<dimension ref="A1"', xml))
    assert content(path) == clean


def test_formulas_give_their_stored_values(book, save, clean):
    book["Units"]["E2"], book["Units"]["E4"] = "=2*600", '=""'

    def calculate(xml):
        xml = re.sub(r"(<f>2\*600</f>)<v ?(/>|></v>)", r"\1<v>1200</v>", xml)
        return xml.replace('<c r="E4"><f>', '<c r="E4" t="str"><f>')

    assert content(save(patch=calculate)) == clean


@pytest.mark.parametrize(
    "value, message",
    [
        ("=2*600", "the formula has no stored value"),
        ("#DIV/0!", "the cell holds the error #DIV/0!"),
        (datetime.date(2030, 1, 2), "the cell holds a date"),
        ("1,200", "'1,200' is ambiguous"),
        (-3, "-3 is impossible"),
        (True, "'True' is not a number"),
    ],
)
def test_faulty_cells(book, save, value, message):
    book["Units"]["E2"] = value
    found = refusal(content, save())
    assert f"n.xlsx, sheet 'Units', row 2, column 'max_flow': {message}" in found
    assert "\n" not in found


def test_a_merged_value_is_not_taken_for_a_blank(book, save):
    book["Units"].merge_cells("E2:E3")
    assert "row 3, column 'max_flow': the cells E2:E3 are merged" in refusal(content, save())


def test_a_capacity_formatted_as_a_percentage(book, save):
    book["Units"]["E2"].number_format = "0%"
    assert "'120000%': only a mole fraction" in refusal(content, save())


def test_a_missing_sheet_or_a_damaged_workbook(book, save, tmp_path):
    book["Lines"].title = "Line"
    path = save()
    assert refusal(content, path).endswith("unknown sheet 'lines'; did you mean 'Line'?")
    assert "name the case file" in refusal(content, tmp_path / "n.xlsx")
    (tmp_path / "n.xlsx").write_bytes((tmp_path / "n.xlsx").read_bytes()[:900])
    assert "n.xlsx: this is not an xlsx workbook, or it is damaged" in refusal(content, path)
    shutil.copy(DATA / "coast" / "lines.csv", tmp_path)
    path = save(lines='{ file = "lines.csv", sheet = "x" }')
    assert "so it has no sheet 'x'" in refusal(content, path)


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "table"
        if encoding == "xlsx":
            workbook(Tabelle1=text).save(path)
        else:
            path.write_bytes(text.encode(encoding))
        return path

    return write


SCENARIOS = "scenario,probability,price,Åsa CO2\nsec,0.25,4500.5,0.0334\nété,0.75,-3,1E-03\n"
PARAMETERS = ["Åsa CO2", "price"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252", "xlsx"])
def test_a_scenario_table(file, encoding):
    draws = read_scenario_table(file(SCENARIOS, encoding), PARAMETERS)
    assert draws.values.tolist() == [[0.0334, 4500.5], [0.001, -3]]
    assert (draws.probabilities.tolist(), draws.names) == ([0.25, 0.75], ["sec", "été"])


def test_a_scenario_table_as_people_save_it(file):
    text = "Forecast\r\n\r\n PRICE ;åsa_co2;Probability;notes\r\n4.500,5;3,34%;25 %;x\r\n;;;\r\n"
    draws = read_scenario_table(file(text + "-3;0,001;75%;\r\n"), PARAMETERS)
    assert draws.values.tolist() == [[0.0334, 4500.5], [0.001, -3]]
    assert (draws.probabilities.tolist(), draws.names) == ([0.25, 0.75], None)


def test_a_single_column(file):
    draws = read_scenario_table(file("price\n1,5\n2,25\n"), ["price"])
    assert (draws.values.tolist(), draws.probabilities.tolist()) == ([[1.5], [2.25]], [0.5, 0.5])
    assert "row 3" in refusal(read_scenario_table, file("price\n1\n#N/A\n"), ["price"])
    path = file("price\n1,500\n2\n")
    assert "'1,500' is ambiguous" in refusal(read_scenario_table, path, ["price"])
    assert read_scenario_table(path, ["price"], decimal=".").values[0, 0] == 1500


def test_parameters_with_awkward_names(file):
    draws = read_scenario_table(file("P,probability,p\n1,2,3\n"), ["p", "P", "probability"])
    assert (draws.values.tolist(), draws.probabilities.tolist()) == ([[3, 1, 2]], [1])


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("price", "prize", "row 1, column 3: unknown column 'prize'; did you mean 'price'?"),
        ("price", "notes", "row 1: the column 'price' is missing"),
        ("-3", "", "row 3, column 'price': the cell is blank"),
        ("-3", "inf", "row 3, column 'price': 'inf' is not a number"),
        ("-3", "1e999", "row 3, column 'price': '1e999' is beyond"),
        ("-3", '"1,234"', "row 3, column 'price': '1,234' is ambiguous"),
        ("0.75", "0.7", "the probabilities sum to 0.95, not 1"),
        ("0.75", "75", "row 3, column 'probability': 75 is outside 0 to 1"),
        ("été", "sec", "row 3, column 'scenario': the scenario 'sec' is already in row 2"),
        ("été", "", "row 3, column 'scenario': the scenario needs a name"),
        (",1E-03", "", "row 3: the row's 3 cells do not line up"),
        (SCENARIOS.partition("\n")[2], "", "a header but no rows"),
        (SCENARIOS, "", "the table is empty"),
    ],
)
def test_a_faulty_scenario_table(file, old, new, message):
    found = refusal(read_scenario_table, file(SCENARIOS.replace(old, new)), PARAMETERS)
    assert message in found
    assert "\n" not in found


def test_a_long_scenario_table(file, monkeypatch):
    values = np.random.default_rng(0).lognormal(0, 5, (150_000, 2))
    path = file("Åsa CO2,price\n" + "".join(f"{a},{b}\n" for a, b in values.tolist()))
    assert path.stat().st_size > 5e6
    assert np.array_equal(read_scenario_table(path, PARAMETERS).values, values)
    monkeypatch.setattr(scenario_table, "MAX_SCENARIOS", 1)
    assert "the limit of 1 rows" in refusal(read_scenario_table, file(SCENARIOS), PARAMETERS)


RANGES = {"Åsa->Hub": (0, 1), "=x": (0, 1), "'t Zand": (0, 1), "101": (-2, 5)}
DESIGN = "name,kind,value,capital\n101,a,-2,n/a\n'=x,b,yes,\nÅsa -> Hub,,No,1\n't Zand,,1.0,\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252", "xlsx"])
def test_a_design_file(file, encoding):
    design = read_design(file(DESIGN, encoding), RANGES)
    assert list(design.items()) == [("Åsa->Hub", 0), ("=x", 1), ("'t Zand", 1), ("101", -2)]


def test_a_design_file_reports_all_its_mistakes(file):
    text = "name,value\nAsa->Hub,1\n101,2.5\n101,1\n=x,2\n"
    lines = refusal(read_design, file(text), RANGES).splitlines()
    assert [line.partition("table")[2] for line in lines[1:]] == [
        ", row 2, column 'name': unknown name 'Asa->Hub'; did you mean 'Åsa->Hub'?",
        ", row 3, column 'value': expected a whole number from -2 to 5, not '2.5'",
        ", row 4, column 'name': '101' is already in row 3",
        ", row 5, column 'value': expected yes or no, not '2'",
        ': "\'t Zand" has no row; every name needs a value',
    ]
    assert "not a blank cell" in refusal(read_design, file(DESIGN.replace("yes", "")), RANGES)


def test_the_examples_in_the_docs_fit_the_sample_case(file):
    page = (MODELS.parent / "docs" / "case-files.md").read_text("utf-8")
    *_, scenarios, design = re.findall(r"```csv\n(.*?)```", page, re.DOTALL)
    case = gas.read_case(DATA / "coast" / "case.toml")
    draws = read_scenario_table(file(scenarios), [p.name for p in case.parameters])
    assert draws.values.tolist() == [[0.01], [0.024]]
    assert sum(read_design(file(design), {p.name: (0, 1) for p in case.candidates}).values()) == 2
