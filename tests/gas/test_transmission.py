"""Transmission networks against enumeration and hand arithmetic."""

import copy
import math
import os
import re

import h5py
import pytest
from cli_support import assert_optimum, solved, summary, tuned
from transmission_support import (
    EXPONENT,
    UNITS,
    Grid,
    assert_physics,
    link,
    node,
    optimum,
    pipe,
    power_of,
    random_grid,
    resistance,
)

from ngbd_mpi import Result
from ngbd_mpi.commands.cli import main

SEEDS = range(12 * int(os.environ.get("NGBD_MPI_MORE_SEEDS", 1)))


def run(grid, folder, *flags):
    out = str(folder / "run")
    main(["run", str(grid.write(folder)), "--out", out, "--overwrite", *flags])
    return summary(folder / "run")


def tables_of(folder):
    tables = {}
    with h5py.File(folder / "run" / "solution.h5") as file:
        names = []
        file["tables"].visit(names.append)
        for name in (name for name in names if f"tables/{name}/values" in file):
            group = file["tables"][name]
            tables[name] = dict(zip(group["labels"].asstr(), group["values"][()].T, strict=True))
    return tables


@pytest.mark.parametrize("seed", SEEDS)
def test_random_networks_written_either_way_round(tmp_path, seed):
    grid, best = random_grid(seed), optimum(random_grid(seed))
    turned = copy.deepcopy(grid)
    for row in (row for row in turned.pipes if not row.get("one_way")):
        row["from"], row["to"] = row["to"], row["from"]
    for each in (grid, turned):
        record = run(each, tmp_path)
        if best is None:
            assert record["status"] == "infeasible"
            continue
        assert record["status"] == "optimal"
        assert record["objective"] == pytest.approx(best, rel=2e-4, abs=2e-3)
        assert record["bound"] <= best * (1 + 1e-5) + 1e-3
        assert_physics(each, record["first_stage"], tables_of(tmp_path))
        assert main(["verify", str(tmp_path / "run")]) == 0


def line(demand, **more):
    """One pipe, which carries at most `reach()`."""
    nodes = [node("in", max_supply=500), node("out", demand=demand, group="A", **more)]
    return Grid(nodes, [pipe("old", ("out", "in"))])


def reach(diameter=400):
    return math.sqrt((70**2 - 30**2) / resistance(pipe("", "ab", diameter=diameter)))


@pytest.mark.parametrize(("excess", "cost"), [(0, 0), (300, 3), (500, 5)])
def test_the_narrowest_diameter_that_is_enough(tmp_path, excess, cost):
    grid = line(0.999 * (reach() + (reach(excess) if excess else 0)))
    grid.pipes += [pipe("loop", ("in", "out"), 50, size, size / 100) for size in (300, 500, 700)]
    record = run(grid, tmp_path)
    assert record["objective"] == pytest.approx(cost) and record["status"] == "optimal"
    assert tables_of(tmp_path)["flow"]["old"] < 0


def test_pressures_are_the_highest_that_the_flows_allow(tmp_path):
    run(line(reach() / 2), tmp_path)
    pressures = tables_of(tmp_path)["pressure"]
    assert [*pressures["in"], *pressures["out"]] == pytest.approx([70, math.sqrt(3900)])


def test_unserved_demand_has_a_present_value(tmp_path):
    grid = line(reach() + 2, unserved_price=0.5)
    grid.settings = UNITS.replace("= 0\nyears = 1\ndays_per_year = 1", '= "10%"\nyears = 2')
    daily = 2 * 86_400 * 0.5 / 1000
    assert_optimum(run(grid, tmp_path), daily * 365 * (1 / 1.1 + 1 / 1.21), 0.5)


def test_an_npv_sells_what_pays(tmp_path):
    grid = line(3 * reach(), price=0.01)
    grid.study = "npv"
    grid.pipes += [pipe(name, ("in", "out"), cost=cost) for name, cost in (("a", 10), ("b", 500))]
    assert_optimum(run(grid, tmp_path), 2 * reach() * 0.864 - 10)


def test_a_compressor_burns_its_fuel_at_the_inlet(tmp_path):
    nodes = [node("in", 30, 40, max_supply=500, supply_cost=0.1), node("out", 60, demand=100)]
    boost = link("boost", ("out", "in"), max_ratio=2, driver_efficiency=0.25, energy_cost=50)
    power = power_of(boost, 100, 1.5**EXPONENT - 1)
    fuel = power / 0.25 / 50
    record = run(Grid(nodes, [], [boost]), tmp_path)
    assert_optimum(record, 8.64 * (100 + fuel) + power * 24 * 0.05)
    assert main(["report", str(tmp_path / "run")]) == 0
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert float(re.search(r"energy</td><td>([\d.]+)", page)[1]) == pytest.approx(power * 1.2, 0.02)
    tables = tables_of(tmp_path)
    found = [tables[name]["boost"][0] for name in ("flow", "ratio", "power", "fuel")]
    assert found == pytest.approx([-100, 1.5, power, fuel], rel=1e-2)


def test_a_quality_follows_a_flow_that_turns_round(tmp_path):
    """The rich entry gives 20, and its own town takes 10 or 30."""
    nodes = [node("lean", max_supply=99, h2=0), node("east", demand=40)]
    nodes.append(node("west", min_supply=20, max_supply=20, h2=0.2, demand=20, group="A"))
    pipes = [pipe("a", ("lean", "east"), 5), pipe("b", ("west", "east"), 5)]
    grid = Grid(nodes, pipes, factors=(0.5, 1.5))
    nodes[1]["max_h2"] = 0.051
    assert run(grid, tmp_path)["status"] == "optimal"
    tables = tables_of(tmp_path)
    assert tables["flow"]["b"] == pytest.approx([10, -10])
    assert tables["quality/h2"]["east"] == pytest.approx([0.05, 0], abs=1e-7)
    assert tables["quality/h2"]["west"] == pytest.approx([0.2, 0.4 / 3])
    nodes[1]["max_h2"] = 0.049
    assert run(grid, tmp_path)["shortfall"]["is_quality"]


@pytest.mark.parametrize("kind", ["short pipe", "valve", "bypass"])
def test_gas_does_not_pass_a_link_both_ways_to_mix(tmp_path, kind):
    """Only gas from c can keep the rich entry out of its own town."""
    nodes = [node("a", max_supply=20, demand=8, h2=0.04, max_h2=0.03)]
    nodes += [node("b", max_supply=10, demand=12, h2=0), node("c", max_supply=10, h2=0)]
    grid = Grid(nodes, [pipe("new", "cb", cost=100)])
    if kind == "bypass":
        grid.compressors.append(link("tie", "ab", max_ratio=1.2, bypass=True))
    else:
        grid.valves.append(link("tie", "ab", kind=kind))
    assert_optimum(run(grid, tmp_path), 100)


@pytest.mark.parametrize("cost", [None, 10])
@pytest.mark.parametrize(("surplus", "status"), [(0.15, "optimal"), (0.17, "infeasible")])
def test_a_compressor_burns_no_more_than_its_ratio_needs(tmp_path, cost, surplus, status):
    nodes = [node("a", 39, 40, min_supply=100 + surplus, max_supply=100 + surplus)]
    boost = link("boost", "ab", cost, max_ratio=2, one_way=True, driver_efficiency=0.3)
    assert 0.15 < power_of(boost, 100, (46 / 39) ** EXPONENT - 1) / 0.3 / 50 < 0.17
    grid = Grid([*nodes, node("b", 45, 46, demand=100)], [], [boost])
    assert run(grid, tmp_path)["status"] == status


def test_a_demand_without_a_limit_hides_no_small_one(tmp_path):
    grid = line(10)
    grid.nodes[0] |= {"demand": 1e14, "min_demand": 0}
    assert run(grid, tmp_path)["status"] == "optimal"


@pytest.mark.parametrize(("most", "status"), [(50, "optimal"), (40, "infeasible")])
def test_a_compressor_mixes_by_driving_gas_round(tmp_path, most, status):
    """With r going round, the level at a is 0.04 (10 + r) / (10 + 2 r), so r must reach 45."""
    nodes = [node(n, max_supply=10, demand=10, h2=h2) for n, h2 in (("a", 0.04), ("b", 0))]
    nodes[0]["max_h2"] = 0.022
    boost = link("boost", "ab", max_ratio=1.5, one_way=True, max_flow=most)
    grid = Grid(nodes, [], [boost], [link("back", "ba", kind="regulator")])
    assert run(grid, tmp_path)["status"] == status


def test_a_scenario_of_probability_zero_must_work_too(tmp_path):
    grid, table = line(reach()), tmp_path / "s.csv"
    grid.factors = 1.0, 2.0
    grid.pipes.append(pipe("loop", ("in", "out"), cost=7))
    table.write_text("scenario,probability,load\nshut,0,0\nusual,1,0.5\npeak,0,1.5\n")
    assert_optimum(run(grid, tmp_path, "--scenarios", str(table)), 7)
    assert main(["report", str(tmp_path / "run")]) == 0
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert "fail in a scenario of probability zero" in page and "is worse by" not in page
    table.write_text(table.read_text().replace("1.5", "3"))
    (row,) = run(grid, tmp_path, "--scenarios", str(table))["shortfall"]["scenarios"]
    assert row["scenario"] == "peak" and row["missed"] == pytest.approx({"out": reach()}, 0.011)


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_shortfall_names_the_demand_the_scenario_and_the_amount(tmp_path, ranks):
    grid = line(reach())
    grid.factors = 1.0, 2.5, 3.0, 0.5
    grid.pipes.append(pipe("loop", ("in", "out"), cost=7))
    found = solved(tmp_path / "run", grid.write(tmp_path), ranks=ranks, code=4)["shortfall"]
    (row,) = found["scenarios"]
    assert (found["kind"], found["unit"], row["parameters"]) == ("demand", "kg/s", {"load": 3.0})
    assert row["missed"] == pytest.approx({"out": reach()}, rel=0.011)
    assert 0.98 * reach() <= found["at_least"] <= reach() * (1 + 1e-6)
    assert Result.read(tmp_path / "run").shortfall == found
    assert main(["report", str(tmp_path / "run")]) == 0
    assert "out lacks" in (tmp_path / "run" / "report.html").read_text()


def test_other_causes_than_demand(tmp_path, capsys):
    grid = line(10)
    grid.nodes[0]["min_supply"] = 25
    assert run(grid, tmp_path)["shortfall"]["scenarios"][0]["missed"] == pytest.approx({"in": 15})
    assert "in cannot deliver 15 kg/s" in capsys.readouterr().out
    grid.nodes = [node("in", 20, 25, max_supply=50), node("out", demand=10)]
    assert run(grid, tmp_path)["shortfall"]["kind"] == "limits"
    assert "Even with no demand" in capsys.readouterr().out


def test_evaluate_says_how_short_a_design_falls(tmp_path, capsys):
    grid = line(reach() + 5)
    grid.pipes.append(pipe("loop", ("in", "out"), cost=7))
    (tmp_path / "none.csv").write_text("name,value\nloop,no\n")
    assert main(["evaluate", str(tmp_path / "none.csv"), str(grid.write(tmp_path))]) == 4
    assert "unmet demand found is 5" in capsys.readouterr().out


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_hardest_scenarios_decide_a_robust_design(tmp_path, ranks):
    """Each town needs its cheapest loops that add up to its own worst demand."""
    sizes, factors = (250, 280, 300, 330, 360, 390), (1.0, 1.4, 1.9, 2.3, 0.7)
    grid = Grid([node("in", max_supply=5000)], factors=factors)
    best = 0
    for town, share in (("x", 1.0), ("y", 1.3), ("z", 0.8)):
        grid.nodes.append(node(town, demand=share * reach(), group="A"))
        grid.pipes.append(pipe(town, ("in", town)))
        grid.pipes += [pipe(f"{town}{d}", ("in", town), 50, d, d - 150) for d in sizes]
        sets = ([d for k, d in enumerate(sizes) if bits >> k & 1] for bits in range(64))
        enough = (s for s in sets if sum(map(reach, s)) >= (2.3 * share - 1) * reach())
        best += min(sum(d - 150 for d in own) for own in enough)
    eager = {"HELP_AFTER": -1.0, "FULL_HELP_AFTER": 1e-6, "UNNEEDED_SHARE": 1e3}
    record = tuned(tmp_path / "run", eager, grid.write(tmp_path), ranks=ranks)
    assert_optimum(record, best)
    assert record["counts"]["whole_solves"] >= 1


def test_the_bundled_belgium(tmp_path):
    """At the mean demands, nothing is needed. The design is checked by `verify`."""
    assert solved(tmp_path / "mean", "belgium", "--points", 1)["objective"] == 0
    assert solved(tmp_path / "run", "belgium")["objective"] > 0
    assert main(["verify", str(tmp_path / "run")]) == 0
