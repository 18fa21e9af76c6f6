"""Rows of totals and averages are left out, and data with such a name is not."""

import numpy as np
import pytest
from table_support import LINES, UNITS, noted, parts, refusal, with_row, write_case, write_table

from ngbd_mpi.spreadsheets.design_table import read_design
from ngbd_mpi.uncertainty.scenario_table import read_scenario_table

NAMED = "scenario,a,b\nwet,0.021,510\ndry,0.047,862\ncold,0.03,644\nhot,0.026,905\n"
UNNAMED = "".join(f"{row.partition(',')[2]}\n" for row in NAMED.splitlines())
VALUES = [[0.021, 510], [0.047, 862], [0.03, 644], [0.026, 905]]


@pytest.fixture(params=["csv", "xlsx"])
def kind(request):
    return request.param


@pytest.fixture
def read(tmp_path, kind):
    def scenarios(text):
        path = write_table(tmp_path / f"s.{kind}", text)
        return noted(read_scenario_table, path, ["a", "b"])

    return scenarios


@pytest.mark.parametrize(
    "row",
    [
        *("Total,,,540,1550", "TOTAL:,-,-,540", "Sum of all,4,3,540", "Average,,,135,516.7"),
        *("Subtotal,source,,500,850", "Max,,,500", ",,Grand total,540", ",,,540,1550"),
        *("Whole network,,,540", "Summe,,,999", "Total,,,=SUM(D2:D5)"),
    ],
)
@pytest.mark.parametrize("at", [1, 3, 5])
def test_a_summary_among_units(tmp_path, kind, row, at):
    clean = parts(write_case(tmp_path))
    found, remarks = noted(parts, write_case(tmp_path, kind, with_row(UNITS, row, at)))
    assert found == clean
    assert f"row {at + 1}" in remarks and "left out" in remarks


@pytest.mark.parametrize("row", ["Total,,,135,1310", ",Total,,135", "Total,3,2,135", ",,,135"])
def test_a_summary_among_lines(tmp_path, kind, row):
    clean = parts(write_case(tmp_path))
    found, remarks = noted(parts, write_case(tmp_path, kind, lines=with_row(LINES, row)))
    assert found == clean
    assert "left out row 5" in remarks


@pytest.mark.parametrize("row, at", [("Total,4,3,540,1550,1,1,1,1,1", 0), (",,,500,850", 3)])
def test_a_total_above_the_header_or_a_bare_subtotal(tmp_path, kind, row, at):
    clean = parts(write_case(tmp_path))
    found, remarks = noted(parts, write_case(tmp_path, kind, with_row(UNITS, row, at)))
    assert found == clean
    assert f"row {at + 1}" in remarks


def test_a_short_row_of_totals(tmp_path):
    clean = parts(write_case(tmp_path))
    assert parts(write_case(tmp_path, units=UNITS + "Total,,,540\n")) == clean


@pytest.mark.parametrize(
    "table, old, new, message",
    [
        ("units", "Total,source,no", "Total,sorce,no", "unknown value 'sorce'"),
        ("units", "Total,source,no", "Total,source,nope", "unknown value 'nope'"),
        ("units", "Hub,pool,yes", "Hub,,", "row 4, column 'kind': the value is blank"),
        ("lines", "Total,Hub,no", "Total,Hub,", "row 3, column 'existing': the value is blank"),
        ("lines", "Total,Hub,no", "Total,,no", "row 3, column 'to': the unit is blank"),
        ("lines", "Hub,City,yes", "Hub,,", "row 4, column 'to': the unit is blank"),
    ],
)
def test_a_faulty_record_is_not_a_summary(tmp_path, table, old, new, message):
    text = {"units": UNITS, "lines": LINES}[table].replace(old, new)
    assert message in refusal(parts, write_case(tmp_path, **{table: text}))


@pytest.mark.parametrize(
    "row",
    [
        *("Average,0.031,730.25", "avg.,3.1%,730", "MEAN,0.031,730.3", "Mittelwert,0.031,730"),
        *("Total,0.124,2921", "Totals:,0.031,2921", "Sum,,2921", "Total,0.2,3500"),
        *("Min,0.021,510", "Maximum,0.047,905", "Median,0.028,753", "Std dev,0.0113,186.1"),
        *("Count,4,4", ",0.031,730.25", ",0.124,2921", "Average,=AVERAGE(B2:B5),=AVERAGE(C2:C5)"),
    ],
)
@pytest.mark.parametrize("at", [1, 5])
def test_a_summary_among_scenarios(read, row, at):
    draws, remarks = read(with_row(NAMED, row, at))
    assert (draws.values.tolist(), draws.probabilities.tolist()) == (VALUES, [0.25] * 4)
    assert draws.names == ["wet", "dry", "cold", "hot"]
    assert f"left out row {at + 1}" in remarks


@pytest.mark.parametrize(
    "text",
    [
        NAMED + "\nMin,0.021,510\nMax,0.047,905\nAverage,0.031,730.25\nTotal,0.124,2921\n",
        with_row(NAMED, "Subtotal,0.068,1372", 3) + "Subtotal,0.056,1549\nTotal,0.124,2921\n",
        with_row(NAMED, "Average summer,0.034,686", 3) + "Average winter,0.028,774.5\n",
        with_row(NAMED, "Average,0.031,730.25", 2),
        NAMED.replace("scenario", "case") + "Average,0.031,730.25\n",
        UNNAMED + "0.031,730.25\n",
        UNNAMED + "0.124,2921\n0.031,730.25\n",
        UNNAMED + "\n0.03,730\n",
        UNNAMED + "Total,2921\n",
    ],
)
def test_summaries_in_other_layouts(read, text):
    draws, remarks = read(text)
    assert draws.values.tolist() == VALUES
    assert "as a total, an average or the like" in remarks


@pytest.mark.parametrize("text", [NAMED + ",{},{}\n", UNNAMED + "{},{}\n"])
def test_formulas_need_no_label(tmp_path, text):
    column = "BC" if "scenario" in text else "AB"
    formulas = (f'"=ROUND(AVERAGE({c}$2:{c}$5), 2)"' for c in column)
    path = write_table(tmp_path / "s.xlsx", text.format(*formulas))
    assert read_scenario_table(path, ["a", "b"]).values.tolist() == VALUES


@pytest.mark.parametrize(
    "row", ["Total,1,,", "Total,100%,6,60", "Expected value,,2,20", "Average,0.333,2,20", ",1,,"]
)
def test_probabilities_tell_a_summary(read, row):
    text = "scenario,probability,a,b\nlow,0.25,1,10\nmean,0.5,2,20\nhigh,0.25,3,30\n"
    draws, remarks = read(f"{text}{row}\n")
    assert (draws.names, draws.probabilities.tolist()) == (
        ["low", "mean", "high"],
        [0.25, 0.5, 0.25],
    )
    assert "left out row 5" in remarks


@pytest.mark.parametrize(
    "text, is_doubtful",
    [
        ("scenario,probability,a,b\nlow,0.3,1,10\nhigh,0.3,3,30\nAverage,0.4,2,20\n", False),
        ("scenario,probability,a,b\nShell,0.3,1,10\nBP,0.3,3,30\nTotal,0.4,4,40\n", False),
        ("scenario,a,b\nShell,1,10\nTotal,3,12\nBP,4,30\n", False),
        ("scenario,a,b\nShell,1,10\nBP,4,30\nTotal E&P,3,12\n", False),
        ("scenario,a,b\nShell,1,10\nBP,4,30\nTotal,3,12\n", True),
        ("scenario,a,b\nlow,1,30\nmean,2,20\nhigh,3,10\n", True),
        ("scenario,a,b\nbelow average,2,20\naverage,2.5,25\nabove average,3,30\n", False),
        ("scenario,a,b\nmin,1,10\nmean,2,20\nmax,3,30\n", False),
        ("scenario,a,b\nmin,1,10\nx,1,30\ny,3,10\nmax,3,30\n", False),
        ("scenario,a,b\nlow,1,10\nhigh,3,30\nbase,2,20\n", False),
        ("scenario,a,b\nlow,1,10\nmid,2,20\nmax,3,30\n", False),
        ("a,b\n100,10\n200,20\n300,30\n", False),
        ("a,b\n1,10\n1,30\n3,10\n3,30\n2,20\n", False),
        ("a,b\n0.025,550\n0.047,852\n0.036,701\n", True),
    ],
)
def test_scenarios_that_only_look_like_summaries(read, text, is_doubtful):
    draws, remarks = read(text)
    assert len(draws) == text.count("\n") - 1
    assert ("could be a scenario and counts as one" in remarks) == is_doubtful
    assert "left out" not in remarks


def test_random_scenarios_are_all_kept(tmp_path):
    rng = np.random.default_rng(0)
    for _ in range(400):
        rows, columns = rng.integers(2, 12), list("abc"[: rng.integers(1, 4)])
        values = rng.integers(0, rng.choice([3, 10, 100]), (rows, len(columns)))
        text = "\n".join(",".join(map(str, row)) for row in [columns, *values.tolist()])
        draws, _ = noted(read_scenario_table, write_table(tmp_path / "s.csv", text), columns)
        assert draws.values.tolist() == values.tolist()


@pytest.mark.parametrize("row", ["Total,2,14", "Built,2,", ",,14", "Sum,=SUM(B2:B4),"])
def test_a_summary_in_a_design(tmp_path, kind, row):
    text = f"name,value,capital\nA,1,5\nmax,1,9\nB,0,0\n{row}\n"
    ranges = dict.fromkeys(["A", "max", "B"], (0, 1))
    design, remarks = noted(read_design, write_table(tmp_path / f"d.{kind}", text), ranges)
    assert design == {"A": 1, "max": 1, "B": 0}
    assert "left out row 5" in remarks
