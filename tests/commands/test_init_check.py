"""`init` and `check`, as a planner uses them."""

import shutil

import pytest
from cli_support import assert_optimum, cli, refused, summary
from gas_support import DATA

from ngbd_mpi import gas, solve
from ngbd_mpi.gas.results.design import new_parts


@pytest.fixture(scope="module")
def starter(tmp_path_factory):
    folder = tmp_path_factory.mktemp("init") / "my case"
    assert cli("init", folder, ranks=2).stdout.count("Wrote") == 1
    return folder


def test_the_starter_rewards_planning_for_uncertainty(starter):
    case = gas.read_case(starter / "case.toml")

    def built(scenarios):
        design = solve(gas.build_problem(case, scenarios)).first_stage
        return [part.name for part in new_parts(case, design) if part in case.units]

    assert built(gas.means(case)) == ["Birch"]
    assert built(gas.grid(case)) == ["Birch", "Cedar"]


def test_the_workbook_holds_the_same_case(starter, tmp_path):
    def content(folder):
        parts = gas.read_case(folder / "case.toml").parts
        return [(p.name, {k: getattr(n, "name", n) for k, n in p.numbers.items()}) for p in parts]

    cli("init", tmp_path, "--xlsx")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["case.toml", "network.xlsx"]
    assert content(tmp_path) == content(starter)


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "lines.csv").write_text("mine")
    assert "already has lines.csv" in refused("init", tmp_path, ranks=2)
    assert "is a file" in refused("init", tmp_path / "lines.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_check_says_what_it_understood(starter):
    said = cli("check", starter, "--points", 2, ranks=2).stdout
    assert "Sources: 1 existing, 2 candidates (Birch, Cedar)\n" in said
    assert "Limits on co2: City <= 0.025, Power plant <= 0.05\n" in said
    assert "12 scenarios" in said
    assert "City demand: from 550 to 850, with mean 700\n" in said
    assert said.count("No mistakes found.") == 1


def test_the_starters_correlation_can_be_switched_on(starter, tmp_path):
    shutil.copytree(starter, tmp_path, dirs_exist_ok=True)
    lines = (tmp_path / "case.toml").read_text().splitlines()
    (tmp_path / "case.toml").write_text("\n".join([*lines[:-3], *(x[2:] for x in lines[-3:])]))
    assert gas.read_case(tmp_path / "case.toml").uncertainty.correlated


def test_check_lists_mistakes_and_assumptions(tmp_path):
    shutil.copytree(DATA / "coast", tmp_path, dirs_exist_ok=True)
    text = (tmp_path / "lines.csv").read_text("utf-8").replace("500", "-5").replace("Cité", "City")
    (tmp_path / "lines.csv").write_text(text, "cp1252")
    done = cli("check", tmp_path, ranks=2, code=2)
    assert done.stdout.count("lines.csv is not UTF-8, so it was read as Western European") == 1
    assert done.stderr.count("error: 2 mistakes") == 1
    assert "row 4, column 'to': unknown unit 'City'; did you mean 'Cité'?" in done.stderr
    assert "row 6, column 'max_flow': -5 is impossible" in done.stderr


def test_check_covers_a_scenario_table(tmp_path):
    (tmp_path / "s.csv").write_text("Åsa CO2\n0.01\nhigh\n", "utf-8")
    found = refused("check", DATA / "coast", "--scenarios", tmp_path / "s.csv")
    assert "s.csv, row 3, column 'Åsa CO2': 'high' is not a number" in found


def test_check_builds_every_scenario_of_a_module(tmp_path):
    said = cli("check", "sarawak1_plain", ranks=3).stdout
    assert said.count("first-stage variables") == said.count("No mistakes found.") == 1
    (tmp_path / "late.py").write_text(
        "import pyomo.environ as pyo\n"
        "from ngbd_mpi import Problem\n"
        "def build(k):\n"
        "    m = pyo.ConcreteModel()\n"
        "    m.y, m.x = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(0, 1))\n"
        "    m.cost = pyo.Objective(expr=m.y + m.x * (1 / (k - 4)))\n"
        "    return m\n"
        "problem = Problem(build, 5, ['y'])\n"
    )
    assert "scenario 4: ZeroDivisionError" in refused("check", tmp_path / "late.py", ranks=3)


def test_check_shows_every_number(starter):
    said = [" ".join(line.split()) for line in cli("check", starter).stdout.splitlines()]
    for line in (
        "discount_rate = 0.1",
        "days_per_year = 365",
        "name existing capital_cost operating_cost min_flow max_flow co2",
        "Birch no 500 400 0 550 'Birch CO2'",
        "Cedar no 300 400 0 250 0.005",
        "Power plant no 1200 0 0 150 1500 0.05",
        "Hub->City yes 0 0 0 1000",
        "Built together: Power plant, Hub->Power plant",
        "normal distribution: mean 0.035, sd 0.006",
        "sets co2 of Birch",
        "13 0.233032 0.035 700 4500",
    ):
        assert line in said
    assert not any(line.startswith("Note") for line in said)


@pytest.fixture
def untidy(starter, tmp_path):
    """The starter, with everything that draws a note and changes nothing."""
    folder = shutil.copytree(starter, tmp_path / "untidy")
    units = (folder / "units.csv").read_text().replace("550,,,", "550,,0.09,")
    units = units.replace("notes", "Owner").replace("max_flow", "Max flow (MMscfd)")
    (folder / "units.csv").write_text(units + "Total,,,2000,,,,,,\n")
    return folder


NOTES = ("column 'Owner'", "row 8 ('Total')", "max_flow in MMscfd", "typed co2 of Birch, 0.09")


def test_check_names_what_is_left_out_or_overridden(untidy):
    done = cli("check", untidy, ranks=2)
    assert [done.stdout.count(note) for note in NOTES] == [1] * len(NOTES)
    assert "sets co2 of Birch, and overrides the typed 0.09\n" in done.stdout
    assert "warning" not in done.stderr


def test_run_warns_once_and_gives_the_tidy_answer(untidy, tmp_path):
    done = cli("run", untidy, "--quiet", "--out", tmp_path / "out", ranks=3)
    assert [done.stderr.count(note) for note in NOTES] == [1] * len(NOTES)
    assert_optimum(summary(tmp_path / "out"), 7938.38)


def test_an_average_is_no_scenario(starter, tmp_path):
    rows = "dry,2.5%,550,3500\nwet,4.7%,850,5500\nMean,3.6%,700,4500\n"
    (tmp_path / "s.csv").write_text(f"scenario,Birch CO2,City demand,City price\n{rows}")
    done = cli("run", starter, "--scenarios", tmp_path / "s.csv", "--out", tmp_path / "out")
    assert done.stderr.count("left out row 4 ('Mean')") == 1
    assert_optimum(summary(tmp_path / "out"), 8404.50)
