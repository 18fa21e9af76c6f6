"""Extra columns, units in a header, and percentages that only a format or a title shows."""

import pytest
from table_support import (
    CASE,
    LINES,
    UNITS,
    noted,
    parts,
    refusal,
    with_column,
    with_row,
    write_case,
    write_table,
)

from ngbd_mpi import gas
from ngbd_mpi.gas.reading.meanings import parameter_meanings
from ngbd_mpi.spreadsheets.design_table import read_design
from ngbd_mpi.uncertainty.scenario_table import read_scenario_table


@pytest.fixture
def clean(tmp_path):
    found, remarks = noted(parts, write_case(tmp_path))
    assert remarks == ""
    return found


@pytest.fixture(params=["csv", "xlsx"])
def kind(request):
    return request.param


@pytest.fixture
def save(tmp_path, kind):
    return lambda **tables: write_case(tmp_path, kind, **tables)


@pytest.mark.parametrize(
    "title",
    [
        *("Owner", "Operator", "No.", "ID", "Year", "Comments", "note", "Length (km)", "h2s"),
        *("cost per km", "Total cost", "max_flow 2019", "max_flow (2019)", "Max depth (m)"),
        *("max_flow (MSm3/d)", "capital_cost (M€)", "Diameter", "Start date", "Utilization %"),
    ],
)
def test_an_extra_column_is_left_out_and_named(save, clean, title):
    path = save(units=with_column(UNITS, title, 1, 2), lines=with_column(LINES, title, 7, "x"))
    found, remarks = noted(parts, path)
    assert found == clean
    assert remarks.count(f"left out the unknown column {title!r}") == 2


def test_a_column_without_a_title_or_with_a_hash(save, clean):
    indexed = "".join(f"{at or ''},{row}\n" for at, row in enumerate(LINES.splitlines()))
    found, remarks = noted(parts, save(units=with_column(UNITS, "# min flow", 5), lines=indexed))
    assert found == clean
    assert remarks.endswith("left out column 1, for lack of a title")
    assert "min flow" not in remarks


@pytest.mark.parametrize(
    "old, new",
    [
        *(("max_flow", x) for x in ("max_flw", "maxflow", "Maximum flow", "Flow max", "Max. flow")),
        *(("max_flow", x) for x in ("Capacity", "max flow rate", "max_flwo (MMscfd)", "Demand")),
        *(("capital_cost", x) for x in ("capital", "CAPEX", "cost", "cap cost", "Total capex")),
        *(("max_co2", x) for x in ("max_c02", "CO2 max", "co2 (max)", "Max CO₂", "CO2 limit")),
        ("price", "Gas price"),
        ("existing", "exists"),
    ],
)
def test_a_near_miss_is_an_error(save, old, new):
    assert f"{new!r}; did you mean {old!r}?" in refusal(parts, save(units=UNITS.replace(old, new)))


@pytest.mark.parametrize(
    "title, cells, message",
    [
        ("max_flw", [1], "did you mean 'max_flow'?"),
        ("OPEX", [1], "did you mean 'operating_cost'?"),
        ("max_flow (MMscfd)", [1], "the column 'max_flow' appears twice"),
        ("max_h2s", ["", "", "", 4], "a limit on a quality that is not under [qualities]"),
    ],
)
def test_an_extra_column_that_may_be_meant(save, title, cells, message):
    assert message in refusal(parts, save(units=with_column(UNITS, title, *cells)))


@pytest.mark.parametrize(
    "old, new",
    [
        *(("max_flow", f"Max flow{x}") for x in (" (MMscfd)", "[mmscf/d]", " in MMSCFD")),
        *(("max_flow", x) for x in ("max_flow_MMscfd", "capacity (MMscfd)", "max_flow / MMcfd")),
        *(("capital_cost", x) for x in ("cost [M$]", '"cost, M$"', "Capital cost (USD million)")),
        *(("capital_cost", f"capital_cost ({x})") for x in ("$M", "2024 MM$", "10⁶ $")),
        *(("price", f"price ({x})") for x in ("$/MMscf", "USD per MMscf", "$")),
        (",co2", ",CO2 (mole fraction)"),
        (",sulfur", ",Sulfur (wt%)"),
    ],
)
def test_a_unit_in_a_title(save, clean, old, new):
    found, remarks = noted(parts, save(units=UNITS.replace(old, new)))
    assert found == clean
    assert f"read {old.strip(',')} in " in remarks


@pytest.mark.parametrize(
    "title, first, second",
    [
        *((title, 1, 0.5) for title in ("CO2 %", "CO2 (%)", "co2 [mol%]", "% CO2", "CO2%")),
        ("CO2 (%)", "1%", "0.5%"),
        ("CO2 (ppm)", 10000, 5000),
    ],
)
def test_a_share_in_a_title_scales_plain_numbers(save, clean, title, first, second):
    units = UNITS.replace(",co2", f",{title}").replace("0.01,", f"{first},")
    found, remarks = noted(parts, save(units=units.replace("0.005", str(second))))
    assert found == clean
    assert "so 1 there is read as" in remarks


@pytest.mark.parametrize(
    "row", [",,,M$,MMscfd,$/MMscf,%,-", "Unit,-,yes/no,[M$],(MMscfd),,[mol %],,ppm,ppm"]
)
def test_a_row_of_units(save, clean, row):
    units = UNITS.replace("0.01,", "1,").replace("0.005", "0.5")
    assert parts(save(units=with_row(units, row, 1))) == clean
    wrong = with_row(units, row.replace("M$", "k$"), 1)
    assert "'k$' is not that of money_unit, 'M$'" in refusal(parts, save(units=wrong))


@pytest.mark.parametrize(
    "old, unit, message",
    [
        ("max_flow", "Mscfd", "is not that of flow_unit, 'MMscfd'"),
        ("max_flow", "MSm3/d", "is not that of flow_unit"),
        ("max_flow", "MMscf/year", "is not that of flow_unit"),
        ("max_flow", "widgets", "is not that of flow_unit"),
        ("max_flow", "bar", "'bar' is a pressure, but max_flow is a flow"),
        ("capital_cost", "M€", "is not that of money_unit"),
        ("capital_cost", "$", "is not that of money_unit"),
        ("capital_cost", "M$/yr", "is a cost for a period"),
        ("price", "$/Mscf", "needs a price_scale of about 0.001, not 1e-06"),
        ("price", "$/MMBtu", "needs a price_scale of about 0.00102"),
        ("price", "€/MMscf", "is not in the currency of 'M$'"),
        (",co2", "wt%", "co2 is a fraction, and cannot be in 'wt%'"),
    ],
)
def test_a_unit_that_contradicts_the_case(save, old, unit, message):
    found = refusal(parts, save(units=UNITS.replace(old, f"{old} ({unit})")))
    assert message in found
    assert "row 1, column " in found and "\n" not in found


def test_units_must_agree_with_each_other(save):
    bare = CASE.replace('flow_unit = "MMscfd"', "")
    units, lines = (x.replace("max_flow", "max_flow (MSm3/d)") for x in (UNITS, LINES))
    assert (
        gas.read_case(save(case=bare, units=units, lines=lines)).stated_units["flow"][0] == "MSm3/d"
    )
    path = save(case=bare, units=units, lines=lines.replace("/d", "/h"))
    assert "'MSm3/h' is not that of max_flow, 'MSm3/d'" in refusal(parts, path)
    units = with_column(with_column(UNITS, "min_pressure (bar)", 1), "max_pressure (psia)", 900)
    assert "'psia' is not that of min_pressure, 'bar'" in refusal(parts, save(units=units))
    assert "an absolute pressure" in refusal(parts, save(units=units.replace("psia", "barg")))
    units = UNITS.replace(",sulfur", ",sulfur (ppm)").replace("max_sulfur", "max_sulfur (%)")
    assert "'%' is not that of sulfur, 'ppm'" in refusal(parts, save(units=units))


def test_a_fraction_among_percentages_is_not_guessed(save):
    units = UNITS.replace(",co2", ",co2 (%)").replace("0.01,", "1%,")
    assert "row 3, column 'co2': 0.005 among percentages" in refusal(parts, save(units=units))


@pytest.mark.parametrize(
    "code, value",
    [
        *((code, 0.5) for code in ('0.0"%"', "0.0\\%", '0.0" mol%"', "0.0\\ \\%", "0.0[$%-409]")),
        ('[Blue]0.0"%";[Red]-0.0"%"', 0.5),
        ('#,##0" ppm"', 5000),
    ],
)
@pytest.mark.parametrize("title", ["co2", "co2 (fraction)"])
def test_a_literal_percent_sign_is_read_as_shown(tmp_path, clean, code, value, title):
    units = UNITS.replace("0.005", str(value)).replace(",co2", f",{title}")
    # The linear quality is counted in the unit that its format shows.
    path = write_case(tmp_path, "xlsx", units, formats={"G3": code, "I3": code, "G2": "0.0_%"})
    found, remarks = noted(parts, path)
    assert found == clean
    assert "column 'co2': the number format adds the unit" in remarks
    assert f"row 3 ({value}" in remarks


def test_a_scenario_table_knows_what_its_parameters_replace(save, tmp_path, kind):
    case = CASE + "".join(
        f'[[uncertain]]\nname = "{name}"\ndistribution = "discrete"\nvalues = [0.5]\n'
        f'targets = [{{ unit = "Ash", column = "{column}" }}]\n'
        for name, column in (("CO2", "co2"), ("S", "sulfur"), ("Supply", "max_flow"))
    )
    meanings = parameter_meanings(gas.read_case(save(case=case)))

    def read(header, **more):
        text = f"{header}\n2.5,3,100,25,Kim\n4,1,200,75,Lee\n"
        path = write_table(tmp_path / f"s.{kind}", text, **more)
        draws = read_scenario_table(path, ["CO2", "S", "Supply"], meanings=meanings)
        return draws.values.tolist(), draws.probabilities.tolist()

    expected = [[0.025, 3, 100], [0.04, 1, 200]], [0.25, 0.75]
    assert read("CO2 (%),S (%),Supply (MMscfd),Probability %,By") == expected
    assert read("CO2,S,Supply,Probability,By\n%,%,MMscfd,%,") == expected
    if kind == "xlsx":
        formats = {f"{column}{row}": '0.0"%"' for column in "ABD" for row in (2, 3)}
        assert read("CO2,S,Supply,Probability,By", formats=formats) == expected
    assert "is not that of flow_unit" in refusal(read, "CO2 %,S,Supply (bcm/y),Probability %,By")
    assert "did you mean 'probability'" in refusal(read, "CO2 %,S,Supply,Prob.,By")
    assert "add up like probabilities" in refusal(read, "CO2 %,S,Supply,Gewicht,By")


def test_a_design_table_with_extras(tmp_path, kind):
    text = "Name,Value (yes/no),Why,Capital (M$)\nA,yes,cheap,5\nB,no,,9\n"
    path = write_table(tmp_path / f"d.{kind}", text)
    design, remarks = noted(read_design, path, {"A": (0, 1), "B": (0, 1)})
    assert design == {"A": 1, "B": 0}
    assert "left out the unknown column 'Why'" in remarks


def test_a_first_record_is_not_taken_for_a_row_of_units(tmp_path):
    path = write_table(tmp_path / "d.csv", "name,value\nunits,yes\n")
    assert read_design(path, {"units": (0, 1)}) == {"units": 1}


def test_a_decimal_that_may_be_thousands_is_remarked_on(tmp_path):
    units = UNITS.replace(",", ";").replace("500;550", "1.200;550")
    case, remarks = noted(gas.read_case, write_case(tmp_path, units=units))
    assert case.units[1].numbers["capital_cost"] == 1.2
    assert "row 3, column 'capital_cost': read 1.200 as a decimal" in remarks


def test_a_script_gets_the_remarks_in_its_log(tmp_path, caplog):
    gas.read_case(write_case(tmp_path, lines=with_column(LINES, "Owner")))
    assert "left out the unknown column 'Owner'" in caplog.text
