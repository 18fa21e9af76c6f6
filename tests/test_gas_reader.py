"""Case files: as people save them, and with the mistakes that people make."""

import re
import shutil
import unicodedata

import pytest
from gas_support import DATA, MODELS

from ngbd_mpi import InputError, gas


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(DATA / "coast", tmp_path, dirs_exist_ok=True)
    return tmp_path


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")


def content(folder):
    case = gas.read_case(folder / "case.toml")
    return case.title, case.groups, [(p.name, p.kind, p.existing, p.numbers) for p in case.parts]


def refusal(folder):
    with pytest.raises(InputError) as caught:
        gas.read_case(folder / "case.toml")
    return str(caught.value)


def test_sarawak_is_read():
    case = gas.read_case(MODELS / "sarawak1.toml")
    assert (len(case.units), len(case.lines), len(case.candidates)) == (31, 34, 38)
    assert [path.name for path in case.files] == ["sarawak1.toml", "units.csv", "lines.csv"]


def test_the_example_in_the_docs_is_the_sample():
    page = (MODELS.parent / "docs" / "case-files.md").read_text("utf-8")
    for name in ("case.toml", "units.csv", "lines.csv"):
        assert (DATA / "coast" / name).read_text("utf-8") in page


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(folder, encoding):
    expected = content(folder)
    edit(folder / "case.toml", "points = 3", 'encoding = "cp1252"')
    for path in folder.iterdir():
        path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert content(folder) == expected


def test_an_undeclared_code_page_is_not_guessed(folder):
    path = folder / "units.csv"
    path.write_bytes(path.read_text("utf-8").encode("cp1252"))
    assert re.fullmatch(r".*units.csv, line 3: .*encoding = \"cp1252\"", refusal(folder))


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: "sep=;\n" + text.replace(",", ";"),
        lambda text: text.replace(",", "\t"),
        lambda text: text.replace(",", " , "),
        lambda text: re.sub(r"([^,\n]+)", r' "\1" ', text),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("\n", ",,\n\n,,,,\n# a comment\n"),
        lambda text: "Network, as of May,,\n\n" + text,
        lambda text: text.replace("max_flow", " Max Flow").replace("yes", "TRUE"),
        lambda text: text.replace("0.0334", "3.34%").replace("-12", "\u221212"),
        lambda text: text.replace("1250.5", '"1,250.5"').replace("1200", "1\u00a0200"),
        lambda text: unicodedata.normalize("NFD", text),
    ],
)
def test_tables_as_people_save_them(folder, change):
    expected = content(folder)
    for path in folder.glob("*.csv"):
        path.write_bytes(change(path.read_text("utf-8")).encode())
    assert content(folder) == expected


@pytest.mark.parametrize("decimal, expected", [(".", 1200), (",", 1.2)])
def test_a_declared_decimal_mark_settles_an_ambiguous_number(folder, decimal, expected):
    for path in folder.glob("*.csv"):
        text = path.read_text("utf-8").replace(",", ";").replace(".", decimal)
        path.write_text(text, "utf-8")
    edit(folder / "lines.csv", f"80{decimal}25", "80")
    edit(folder / "lines.csv", "1200", "1,200")
    assert "row 2, column 'max_flow': '1,200' is ambiguous" in refusal(folder)
    edit(folder / "case.toml", "points = 3", f'decimal = "{decimal}"')
    assert gas.read_case(folder / "case.toml").lines[0].numbers["max_flow"] == expected


@pytest.mark.parametrize(
    "name, old, new, message",
    [
        ("units.csv", "1200", '"1,200"', "row 2, column 'max_flow': '1,200' is ambiguous"),
        ("units.csv", "1200", "1,200", "row 2: the row's 10 cells do not line up"),
        ("units.csv", ",700,,,0.04,", "", "row 6: the row's 4 cells do not line up"),
        ("units.csv", "1200", "-5", "row 2, column 'max_flow': -5 is impossible"),
        ("units.csv", "1200", "nan", "'nan' is not a number"),
        ("units.csv", "1200", "1e400", "is beyond 1e+15"),
        ("units.csv", "1200", "12%", "can be a percentage"),
        ("units.csv", "0.0334", "3.34", "row 2, column 'co2': 3.34 is outside 0 to 1"),
        ("units.csv", "0.0334", "", "row 2, column 'co2': every source needs its co2"),
        ("units.csv", "max_co2", "max_c02", "column 8: unknown column 'max_c02'; did you mean"),
        ("units.csv", "max_dew_point", "MAX CO2", "the column 'max_co2' appears twice"),
        ("units.csv", "pool", "pol", "row 4, column 'kind': unknown value 'pol'; did you mean"),
        ("units.csv", "Hub,pool,yes,0,,", "Hub,pool,yes,0,,0.1", "only a source has this"),
        ("units.csv", "Hub,", "Hub,pool,yes,0,,,,,\nHub,", "'Hub' is already in row 4"),
        ("units.csv", "Hub,", '"Hub,', "row 4: the row cannot be split"),
        ("lines.csv", "Hub,Cité", "Hub,Cite", "column 'to': unknown unit 'Cite'; did you mean"),
        ("lines.csv", "Hub,Cité", "Cité,Hub", "no line can run from the terminal"),
        ("lines.csv", "Hub,Cité", "Hub,Hub", "the line ends where it starts"),
        ("lines.csv", "Hub,Plant,no", "Hub,Plant,yes", "its end 'Plant' does not"),
        ("lines.csv", "Hub,Cité,yes,0,\n", "", "no line runs to the terminal 'Cité'"),
        ("case.toml", "format = 1", "format = 2", "format = 2 is not supported"),
        ("case.toml", "points = 3", "pionts = 3", "unknown key 'pionts'; did you mean 'points'"),
        ("case.toml", "points = 3", 'points = "x"', "expected a whole number"),
        ("case.toml", "points = 3", "points = ", "not a valid TOML"),
        ("case.toml", "years = 20", "", "the key 'years' is missing"),
        ("case.toml", "years = 20", "years = nan", "expected a number"),
        ("case.toml", "rate = 0.1", "rate = 10", "key 'discount_rate': 10 is outside 0 to 1"),
        ("case.toml", '"lines.csv"', '"pipes.csv"', "pipes.csv: cannot be read"),
        ("case.toml", "[qualities]", '[qualities]\nflow = "linear"', "'max_flow' is taken"),
        ("case.toml", '"Åsa->Hub"', '"Asa -> Hub"', "did you mean 'Åsa->Hub'"),
        ("case.toml", '"Åsa->Hub"', '"Hub"', "'Hub' exists already"),
        ("case.toml", 'unit = "Åsa"', 'unit = "Asa"', "unknown unit 'Asa'"),
        ("case.toml", 'column = "co2"', 'column = "c02"', "did you mean 'co2'"),
        ("case.toml", "}]", '}, { unit = "Åsa", column = "co2" }]', "is already set by"),
        ("case.toml", '"normal"', '"norml"', "did you mean 'normal'"),
        ("case.toml", "sd = 0.002", "sd = -1", "key 'sd': -1 is impossible"),
    ],
)
def test_one_mistake_gives_one_message(folder, name, old, new, message):
    edit(folder / name, old, new)
    found = refusal(folder)
    assert message in found
    assert "\n" not in found


def test_all_mistakes_are_reported_together(folder):
    edit(folder / "case.toml", "money_unit", "money")
    edit(folder / "units.csv", "900", "-900")
    edit(folder / "units.csv", "0.0334", "high")
    edit(folder / "lines.csv", "Hub,Plant", "Hub,Plnt")
    assert refusal(folder).startswith("4 mistakes")


def test_a_flow_needs_a_limit_somewhere(folder):
    edit(folder / "units.csv", "600", "")
    assert gas.read_case(folder / "case.toml").units[1].numbers["max_flow"] == float("inf")
    edit(folder / "units.csv", "900", "")
    assert "row 3, column 'max_flow': nothing limits the flow in Åsa->Hub" in refusal(folder)


def test_a_network_past_the_limit_is_refused(folder):
    edit(folder / "units.csv", "Hub,", "Hub,pool,yes,0,,,,,\n" * 500 + "Hub,")
    assert refusal(folder).endswith("505 units; the limit is 500")


def test_impossible_samples_name_their_parameter_and_cell(folder):
    edit(folder / "case.toml", "sd = 0.002", "sd = 0.006")
    case = gas.read_case(folder / "case.toml")
    assert len(gas.grid(case, 2)) == 2
    with pytest.raises(InputError, match="row 3, column 'co2': as sampled from 'Åsa CO2', -0.002"):
        gas.grid(case, 3)
