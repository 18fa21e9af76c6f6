"""`init` and `check`, as a planner uses them."""

import shutil

import pytest
from cli_support import cli, refused
from gas_support import DATA

from ngbd_mpi import gas, solve


@pytest.fixture(scope="module")
def starter(tmp_path_factory):
    folder = tmp_path_factory.mktemp("init") / "my case"
    assert cli("init", folder, ranks=2).stdout.count("Wrote") == 1
    return folder


def test_the_starter_rewards_planning_for_uncertainty(starter):
    case = gas.read_case(starter / "case.toml")

    def built(scenarios):
        design = solve(gas.build_problem(case, scenarios)).first_stage
        return [part.name for part in gas.design.new_parts(case, design) if part in case.units]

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
