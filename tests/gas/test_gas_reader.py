"""Case files: as people save them, and with the mistakes that people make."""

import re
import shutil
import unicodedata

import numpy as np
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


def test_the_western_code_page_needs_no_setting(folder):
    expected = content(folder)
    for name in ("units.csv", "case.toml", "lines.csv"):
        (folder / name).write_bytes((folder / name).read_text("utf-8").encode("cp1252"))
        assert content(folder) == expected


def test_no_break_spaces_in_a_case_file(folder):
    expected = content(folder)
    edit(folder / "case.toml", "years = 20", "years\u00a0=\u00a020")
    assert content(folder) == expected


def test_another_code_page_is_declared(folder):
    edit(folder / "case.toml", "points = 3", 'encoding = "cp1250"')
    for path in folder.iterdir():
        path.write_bytes(path.read_text("utf-8").replace("Åsa", "Łódź").encode("cp1250"))
    assert gas.read_case(folder / "case.toml").units[1].name == "Łódź"


def test_a_stray_byte_does_not_garble_a_utf8_file(folder):
    path = folder / "units.csv"
    path.write_bytes(path.read_bytes().replace("é".encode(), b"\xe9"))
    assert "units.csv, line 5: the text is not valid utf-8" in refusal(folder)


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
        lambda text: text.replace("0.0334", "３．３４％").replace("pool", "ｐｏｏｌ"),
        lambda text: text.replace("Plant,terminal", "Plant\0,terminal"),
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
        ("units.csv", "1200", "10²", "'10²' is not a number"),
        ("units.csv", "pool", "", "row 4, column 'kind': the value is blank; expected one of"),
        ("lines.csv", "max_flow", "Capacity", "unknown column 'Capacity'; did you mean 'max_flow'"),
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
        ("case.toml", "format = 1", "format = 3", "format = 3 is not supported"),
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
        (
            "case.toml",
            "sd = 0.002",
            "sd = -1",
            "entry 1: a normal distribution needs an sd above 0",
        ),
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


def test_a_bad_number_does_not_hide_the_faults_of_the_network(folder):
    edit(folder / "units.csv", "0.0334", "high")
    edit(folder / "units.csv", "600", "")
    edit(folder / "units.csv", "900", "")
    edit(folder / "units.csv", "Hub,", "Spare,terminal,no,0,,,,,\nHub,")
    found = refusal(folder)
    assert "'high' is not a number" in found
    assert "nothing limits the flow in Åsa->Hub" in found
    assert "no line runs to the terminal 'Spare'" in found


def test_a_flow_needs_a_limit_somewhere(folder):
    edit(folder / "units.csv", "600", "")
    assert gas.read_case(folder / "case.toml").units[1].numbers["max_flow"] == float("inf")
    edit(folder / "units.csv", "900", "")
    assert "row 3, column 'max_flow': nothing limits the flow in Åsa->Hub" in refusal(folder)


def test_a_network_past_the_limit_is_refused(folder):
    edit(folder / "units.csv", "Hub,", "Hub,pool,yes,0,,,,,\n" * 500 + "Hub,")
    assert refusal(folder).endswith("more than the limit of 500 rows")


def with_shape(folder, shape):
    edit(folder / "case.toml", 'distribution = "normal"\nmean = 0.01\nsd = 0.002', shape)


@pytest.mark.parametrize(
    "shape, values, probabilities",
    [
        ('"uniform"\nlow = "1%"\nhigh = "3%"', [0.015, 0.025], [0.5, 0.5]),
        ('"Triangular"\nlow = 0\nmode = 0\nhigh = 0.04', [0.01, 0.03], [0.75, 0.25]),
        (
            '"discrete"\nvalues = [0.02, "1%"]\nprobabilities = ["30%", 0.7]',
            [0.01, 0.02],
            [0.7, 0.3],
        ),
        ('"discrete"\nvalues = [0, 0.1, 0.2]', [0, 0.1, 0.2], [1 / 3] * 3),
        # The upper half of a normal: its first cell ends at 1.5 sd, where Phi is 0.9331928.
        ('"normal"\nmean = 0\nsd = 0.01\nlow = 0', [0.0075, 0.0225], [0.8663856, 0.1336144]),
        # The logarithm has variance ln 2, so the values are exp(±1.5 sqrt(ln 2)) mean / sqrt 2.
        ('"log-normal"\nmean = 0.01\nsd = 0.01', [0.00202824, 0.02465191], [0.5, 0.5]),
    ],
)
def test_distributions(folder, shape, values, probabilities):
    with_shape(folder, f"distribution = {shape}")
    scenarios = gas.grid(gas.read_case(folder / "case.toml"), 2)
    assert scenarios.values[:, 0] == pytest.approx(values, rel=1e-4)
    assert scenarios.probabilities == pytest.approx(probabilities, rel=1e-6)


@pytest.mark.parametrize(
    "shape, message",
    [
        ('"uniform"\nlow = 0.2\nhigh = 0.1', "entry 1: a uniform distribution needs low < high"),
        ('"uniform"\nlow = 0.1', "key 'high': it is missing"),
        ('"uniform"\nlow = 0\nhigh = 0.1\nsd = 1', "key 'sd': a uniform distribution does not"),
        ('"discrete"\nvalues = [0, 0.1]\nprobabilities = [0.5, 0.6]', "sum to 1, not to 1.1"),
        ('"discrete"\nvalues = [0, true]', "key 'values': expected a number"),
        ('"discrete"\nvalues = 0.1', "key 'values': expected a list"),
    ],
)
def test_faulty_distributions(folder, shape, message):
    with_shape(folder, f"distribution = {shape}")
    assert message in refusal(folder)
    assert "\n" not in refusal(folder)


def correlate(folder, *pairs):
    with (folder / "case.toml").open("a", encoding="utf-8") as file:
        for name in ("Cité", "Plant"):
            file.write(f'[[uncertain]]\nname = "{name}"\ndistribution = "uniform"\nlow = 500\n')
            file.write(f'high = 900\ntargets = [{{ unit = "{name}", column = "max_flow" }}]\n')
        for a, b, value in pairs:
            file.write(f'[[correlation]]\nbetween = ["{a}", "{b}"]\nvalue = {value}\n')


def test_a_correlation_is_that_of_the_ranks(folder):
    correlate(folder, ("Plant", "Åsa CO2", -0.6))
    values = gas.read_case(folder / "case.toml").uncertainty.sample(4096, "sobol").values
    found = np.corrcoef(values.argsort(0).argsort(0).T)
    assert found == pytest.approx(np.array([[1, 0, -0.6], [0, 1, 0], [-0.6, 0, 1]]), abs=0.01)


@pytest.mark.parametrize(
    "pairs, message",
    [
        ([("Plant", "Cite", 0.5)], "unknown uncertain parameter 'Cite'; did you mean 'Cité'"),
        ([("Plant", "Plant", 0.5)], "two different names"),
        ([("Plant", "Cité", 60)], "key 'value': 60 is impossible"),
        ([("Plant", "Cité", 0), ("Cité", "Plant", 0.5)], "entry 2, key 'between': these two have"),
        ([("Plant", "Cité", 1), ("Cité", "Åsa CO2", 1), ("Plant", "Åsa CO2", -1)], "contradict"),
    ],
)
def test_faulty_correlations(folder, pairs, message):
    correlate(folder, *pairs)
    assert message in refusal(folder)
    assert "\n" not in refusal(folder)


def test_named_scenarios_keep_their_names(folder):
    case = gas.read_case(folder / "case.toml")
    scenarios = gas.Scenarios(np.array([[0.01], [0.02]]), np.full(2, 0.5), ["dry", "wet"])
    assert gas.build_problem(case, scenarios).scenarios == ["dry", "wet"]
    scenarios.values[1] = 2
    with pytest.raises(InputError, match="'Åsa CO2' in scenario 'wet', 2 is outside 0 to 1"):
        gas.build_problem(case, scenarios)


def test_impossible_samples_name_their_parameter_and_cell(folder):
    edit(folder / "case.toml", "sd = 0.002", "sd = 0.006")
    case = gas.read_case(folder / "case.toml")
    assert len(gas.grid(case, 2)) == 2
    with pytest.raises(
        InputError, match="row 3, column 'co2': as set by 'Åsa CO2' in scenario 0, -0.002"
    ):
        gas.grid(case, 3)


@pytest.mark.parametrize(
    ("title", "page"), [("Ямал", "cp1251"), ("四川", "gbk"), ("동해", "cp949")]
)
def test_another_script_is_not_taken_for_western_text(tmp_path, title, page):
    path = shutil.copytree(DATA / "coast", tmp_path / "other") / "case.toml"
    text = path.read_text("utf-8").replace("Côte Nord", title).replace("Å", "A")
    for table in path.parent.glob("*.csv"):
        table.write_text(table.read_text("utf-8").replace("Å", "A"), "utf-8")
    path.write_text(text, page)
    with pytest.raises(InputError, match="name its code page"):
        gas.read_case(path)
    path.write_text(f'encoding = "{page}"\n{text}', page)
    assert gas.read_case(path).title == title
