"""Capacities that are decisions, against SCIP on the whole problem and a worked answer."""

import csv
import json
import random

import pytest
from cli_support import cli, solved
from gas_support import Network, deterministic_equivalent, random_network

import ngbd_mpi
from ngbd_mpi import InputError, gas


def with_sizes(seed):
    network, rng = random_network(seed), random.Random(seed)
    candidates = [row for row in (network.units | network.lines).values() if not row["existing"]]
    for row in rng.sample(candidates, 3):
        row |= {"size_cost": rng.uniform(0.3, 4), "size_exponent": rng.choice([0.6, 1, 1, 1.2])}
        row |= {"max_size": 150, "min_size": rng.choice([0, 20])}
    return network


@pytest.mark.parametrize("seed", range(8))
def test_random_networks_match_the_deterministic_equivalent(tmp_path, seed):
    case = gas.read_case(with_sizes(seed).write(tmp_path))
    result = ngbd_mpi.solve(gas.build_problem(case, gas.grid(case)), ngbd_mpi.Options(quiet=True))
    if (optimum := deterministic_equivalent(with_sizes(seed))) is None:
        assert result.status == "infeasible"
    else:
        assert result.objective == pytest.approx(optimum, rel=1.1e-4, abs=1e-4)
        assert result.bound >= optimum - 1e-5 * max(abs(optimum), 100)


def pipe(**numbers):
    """The demand is 60, 100 or 140, the outer two with a probability of 0.158655."""
    network = Network(qualities={}, points=3, settings={"flow_unit": '"MMscfd"'})
    network.unit("Field", "source", max_flow=500)
    network.unit("Town", "terminal", price=10)
    network.line("Field", "Town", **{"existing": False, "capital_cost": 50} | numbers)
    network.parameters.append((100, 20, [("Town", "max_flow")]))
    return network


def test_a_size_goes_through_every_command(tmp_path):
    case, run = (
        pipe(size_cost=20, size_exponent=0.5, max_size=300).write(tmp_path),
        tmp_path / "run",
    )
    record = solved(run, case)
    assert record["first_stage"] == pytest.approx(
        {"build[Field->Town]": 1, "size[Field->Town]": 140}, rel=1e-3
    )
    assert record["objective"] == pytest.approx(1000 - 50 - 20 * 140**0.5, rel=1e-4)
    cli("verify", run)
    cli("report", run)
    assert "Field-&gt;Town at 140 MMscfd" in (run / "report.html").read_text()
    with open(run / "design.csv", encoding="utf-8-sig") as file:
        capital = {row["name"]: float(row["capital"]) for row in csv.DictReader(file)}
    assert capital == pytest.approx(
        {"Field->Town": 50, "size of Field->Town": 20 * 140**0.5}, rel=1e-3
    )
    (run / "design.csv").write_text("name,value\nField -> Town,yes\nsize of Field -> Town,49\n")
    cli("evaluate", run / "design.csv", "--json", tmp_path / "own.json")
    assert json.loads((tmp_path / "own.json").read_text())["objective"] == pytest.approx(300)
    cli("compare", case, "--json", tmp_path / "both.json")
    gain = json.loads((tmp_path / "both.json").read_text())["stochastic_value"]
    assert gain == pytest.approx(400 * 0.158655 - 20 * (140**0.5 - 10), abs=0.2)


@pytest.mark.parametrize(
    ("numbers", "cause"),
    [
        ({"size_cost": 1}, "'max_size': a size needs a max_size"),
        ({"max_size": 9}, "'size_cost': its max_size needs a size_cost"),
        ({"size_cost": 1, "max_flow": 9, "existing": True}, "exists, so its size is no decision"),
        ({"size_cost": 1, "max_flow": 9, "min_size": 10}, "min_size is above max_flow"),
        ({"size_cost": 1, "max_size": 9, "min_size": 10}, "min_size is above max_size"),
        ({"size_cost": 1, "max_size": 9, "size_exponent": 0}, "it must be above 0"),
    ],
)
def test_mistakes(tmp_path, numbers, cause):
    with pytest.raises(InputError, match=f"lines.csv, row 2.*{cause}"):
        gas.read_case(pipe(**numbers).write(tmp_path))


def test_only_the_cost_of_a_size_can_be_uncertain(tmp_path):
    network = pipe(size_cost=1)
    network.parameters.append((100, 5, [("Field->Town", "max_size")]))
    with pytest.raises(InputError, match="max_size cannot be uncertain"):
        gas.read_case(network.write(tmp_path))


@pytest.mark.parametrize("title", ["size", "Size (in)", "pipe size"])
def test_a_column_of_pipe_sizes_is_still_left_out(tmp_path, title):
    (line,) = gas.read_case(pipe(**{title: 36}).write(tmp_path)).lines
    assert not line.is_sized
