"""The Pyomo models, solved by SCIP alone, and what is reported of a solution."""

import numpy as np
import pytest
from gas_support import (
    CLASSICS,
    DATA,
    MODELS,
    Network,
    deterministic_equivalent,
    random_network,
    solve_with_scip,
)
from pyomo.core import Var

from ngbd_mpi import InputError, gas


def optimum(path, formulation, folder, points=None):
    case = gas.read_case(path)
    scenarios = gas.grid(case, points)
    problem = gas.build_problem(case, scenarios, formulation)
    return solve_with_scip(problem, scenarios.probabilities, folder)


def variables(case, points, formulation="concentration"):
    model = gas.build_problem(case, gas.grid(case, points), formulation).model(0)
    return [variable.name for variable in model.component_data_objects(Var)]


def ring():
    """Three pools in a cycle whose existing lines need flow, with both sources optional."""
    network = Network()
    network.unit("S0", "source", False, max_flow=10, co2=0.01, capital_cost=30)
    network.unit("S1", "source", False, max_flow=10, co2=0.05, capital_cost=5)
    for pool in "ABC":
        network.unit(pool, "pool")
    network.unit("T", "terminal", max_flow=20, max_co2=0.035, price=4)
    network.line("S0", "A", False)
    network.line("S1", "B", False)
    network.line("A", "B")
    network.line("B", "C", min_flow=30, operating_cost=0.1)
    network.line("C", "A", max_flow=40)
    network.line("C", "T")
    return network


def test_the_sampling_rule():
    scenarios = gas.grid(gas.read_case(MODELS / "sarawak1.toml"))
    assert scenarios.values.shape == (81, 4)
    assert scenarios.values[:3, 3] == pytest.approx([1500, 1900, 2300])
    assert scenarios.values[40] == pytest.approx([0.0504, 0.0263, 1450, 1900])
    assert scenarios.probabilities[[0, 40]] == pytest.approx([0.15865525**4, 0.68268949**4])
    assert scenarios.probabilities.sum() == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize("points, message", [(10**9, "use at most 31"), (0, "at least 1")])
def test_impossible_grids_are_refused(points, message):
    with pytest.raises(InputError, match=message):
        gas.grid(gas.read_case(MODELS / "sarawak1.toml"), points)


@pytest.mark.parametrize("formulation", gas.FORMULATIONS)
@pytest.mark.parametrize("name, npv", [("sarawak1", 22280.10), ("sarawak1-m1", 32445.405)])
def test_sarawak_at_the_means(name, npv, formulation, tmp_path):
    found, _ = optimum(MODELS / f"{name}.toml", formulation, tmp_path, points=1)
    assert found == pytest.approx(npv, abs=0.04)


@pytest.mark.parametrize("formulation", gas.FORMULATIONS)
@pytest.mark.parametrize("name", CLASSICS)
def test_classic_pooling_problems(name, formulation, tmp_path):
    found, _ = optimum(DATA / name / "case.toml", formulation, tmp_path)
    assert found == pytest.approx(CLASSICS[name], rel=1e-5)


@pytest.mark.parametrize("seed", range(1, 8))
def test_random_networks_match_the_papers_equations(seed, tmp_path):
    network = random_network(seed)
    expected = pytest.approx(deterministic_equivalent(network), abs=2e-3)
    for formulation in gas.FORMULATIONS:
        assert optimum(network.write(tmp_path), formulation, tmp_path)[0] == expected


@pytest.mark.parametrize("price, npv", [(4, 80 - 35 - 3), (1, -3)])
def test_a_cycle_with_and_without_gas_from_sources(price, npv, tmp_path):
    network = ring()
    network.units["T"]["price"] = price
    assert deterministic_equivalent(network) == pytest.approx(npv, abs=1e-4)
    for formulation in gas.FORMULATIONS:
        found, _ = optimum(network.write(tmp_path), formulation, tmp_path)
        assert found == pytest.approx(npv, abs=1e-4)


def test_a_cycle_needs_a_limit_of_its_own(tmp_path):
    network = ring()
    del network.lines["C->A"]["max_flow"]
    with pytest.raises(InputError, match="nothing limits the flow in C->A.* cycle"):
        gas.read_case(network.write(tmp_path))


@pytest.mark.parametrize("formulation", gas.FORMULATIONS)
def test_variables_do_not_depend_on_the_scenarios(formulation):
    case = gas.read_case(MODELS / "sarawak1.toml")
    assert variables(case, 1, formulation) == variables(case, 4, formulation)


def test_the_default_formulation_is_small():
    names = variables(gas.read_case(MODELS / "sarawak1.toml"), 2)
    assert len(names) == 38 + 34 + 3
    assert {"build[HL]", "build[HL->B11P]", "concentration[M1P,co2]"} <= set(names)


def test_a_quality_that_cannot_bind_is_not_tracked(tmp_path):
    network = ring()
    network.units["T"]["max_co2"] = 0.05
    names = variables(gas.read_case(network.write(tmp_path)), 1, "split")
    assert {name.partition("[")[0] for name in names} == {"build", "flow"}


def test_the_design_in_words(tmp_path):
    case = gas.read_case(MODELS / "sarawak1-m1.toml")
    _, values = optimum(case.files[0], "concentration", tmp_path, points=1)
    design = {name.removeprefix("s0."): value for name, value in values.items()}
    words = gas.describe_design(case, gas.grid(case), design)
    assert words[0] == "New sources (200 M$): B11, M3, M1"
    assert words[-1] == "Capital: 21,410 M$"


@pytest.mark.parametrize("name", ["Åsa, north", "A [1]", 'O\'Neil "B"', "12", "1.5", "a\\b", "*"])
def test_any_name_finds_its_variables(name, tmp_path):
    network = Network(qualities={}, parameters=[(8, 1, [(name, "capital_cost")])], points=3)
    network.unit(name, "source", False, max_flow=5)
    network.unit("T", "terminal", price=3, capital_cost=1)
    network.line(name, "T", False, capital_cost=2)
    case = gas.read_case(network.write(tmp_path))
    scenarios = gas.grid(case)
    ones = dict.fromkeys(variables(case, 3), np.ones(1))
    design = dict.fromkeys(ones, 1.0)
    assert gas.capital(case, scenarios, design) == pytest.approx(11)
    assert gas.describe_design(case, scenarios, design)[-1] == "Expected capital: 11"
    tables = gas.operations(case, scenarios, slice(2, 3), ones)
    assert tables["flow"][0] == [f"{name}->T"]
    assert tables["parameters"][1].tolist() == [[10]]


def test_qualities_follow_from_flows_around_a_cycle(tmp_path):
    network = ring()
    network.parameters, network.points = [(0.05, 0.005, [("S1", "co2")])], 3
    case = gas.read_case(network.write(tmp_path))
    # The first scenario recirculates a blend, the second only circulates, the third is idle.
    flows = np.array([[10, 10, 20, 30, 10, 20], [0, 0, 30, 30, 30, 0], [0] * 6], dtype=float)
    values = {f"flow[{name}]": flow for name, flow in zip(network.lines, flows.T, strict=True)}
    units, co2 = gas.operations(case, gas.grid(case), slice(0, 3), values)["quality/co2"]
    assert units == ["S0", "S1", "A", "B", "C", "T"]
    assert co2[0] == pytest.approx([0.01, 0.04, 0.0175, 0.025, 0.025, 0.025])
    assert np.isnan(co2[1:]).all()
