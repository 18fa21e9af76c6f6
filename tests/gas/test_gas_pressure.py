"""Wells, compressors and pressure drop, against known optima and the paper's raw equations."""

import math
import shutil

import numpy as np
import pytest
from gas_pressure_support import pressure_network, raw_optimum, tangled_network
from gas_support import DATA, MODELS, Network

import ngbd_mpi
from ngbd_mpi import InputError, gas

COMPRESSOR = {"omega": 2, "nu": 0.5, "min_suction": 5, "max_pressure": 200}


def solve(path, formulation="concentration", points=None):
    """The result, and its tables as a column of scenarios for each label."""
    case = gas.read_case(path)
    scenarios = gas.grid(case, points)
    problem = gas.build_problem(case, scenarios, formulation)
    result = ngbd_mpi.solve(problem, ngbd_mpi.Options(rel_gap=1e-6))
    if result.status != "optimal":
        return result, {}
    rows = [result.recourse(name) for name in problem.scenarios]
    values = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    tables = gas.operations(case, scenarios, slice(None), values)
    return result, {
        name: dict(zip(labels, table.T, strict=True)) for name, (labels, table) in tables.items()
    }


def assert_optimum(result, optimum):
    if optimum is None:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum, abs=2e-3)
        assert result.bound >= optimum - 2e-3


def one_well(**terminal):
    """Head² = 5000 − 2 f², so 40 flows at a head of √1800."""
    network = Network(qualities={})
    network.unit("W", "source", reservoir_pressure=100, beta=1, theta=3, **{"lambda": 2})
    network.unit("T", "terminal", price=1, **terminal)
    return network


@pytest.mark.parametrize(
    "points, npv, wells",
    [
        (1, 7211.34, 2),
        (3, 7191.34, 4),
        (5, 7191.34, 4),
        (7, 7191.24, 4),
        (9, 7190.90, 4),
        (11, 7190.75, 4),
    ],
)
def test_sarawak_problem_2(points, npv, wells):
    result, tables = solve(MODELS / "sarawak2.toml", points=points)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(npv, abs=0.006)
    assert len(result.first_stage) == 20
    assert sum(result.first_stage.values()) == 2 * wells

    pressure, suction, power = tables["pressure"], tables["suction"]["M3P"], tables["power"]["M3P"]
    flow = {name: 0.0283168 * column for name, column in tables["flow"].items()}
    sold, kappa = flow["M3P->T"], tables["parameters"]["Trunkline kappa"]
    assert pressure["M3P"] ** 2 - pressure["T"] ** 2 == pytest.approx(kappa * sold**2, rel=1e-5)
    lift = (pressure["M3P"] / suction) ** (1 / 3) - 1
    assert power == pytest.approx(5.236 * sold * lift, abs=1e-3)
    assert flow["M3->M3P"] + flow["SE->M3P"] - sold == pytest.approx(power / 253.96, abs=1e-5)
    rate = flow["SEA->SE"]
    head = (153.4**2 - 1.05 * rate - (0.004298 + 385.3) * rate**2) / 3.515
    assert pressure["SEA"] ** 2 == pytest.approx(head)
    assert (pressure["SEA"] >= suction - 1e-3).all()
    unbuilt = {name[6:-1] for name, y in result.first_stage.items() if not y and ">" not in name}
    assert {name for name, column in pressure.items() if np.isnan(column).any()} == unbuilt


@pytest.mark.parametrize("seed", [1, 3, 6, 8, 9])
def test_pressures_with_split_blends_match_the_raw_equations(seed, tmp_path):
    network = pressure_network(seed)
    optimum = raw_optimum(network)
    for formulation in gas.FORMULATIONS:
        result, tables = solve(network.write(tmp_path), formulation)
        assert_optimum(result, optimum)
        flow, co2 = tables["flow"], tables["quality/co2"]
        assert min(flow["Hub->City"].min(), flow["Hub->Plant"].min()) > 1
        assert co2["City"] == pytest.approx(0.03, abs=1e-6)
        assert co2["Hub"] == pytest.approx(co2["City"])
        assert ("fuel" in tables) == bool(seed % 2)
    # The pressures bind too: a lower one at the terminal would pay.
    network.units["City"]["min_pressure"] = 45
    assert solve(network.write(tmp_path))[0].objective > optimum + 0.1


@pytest.mark.parametrize("seed", range(16))
def test_tangled_networks_match_the_raw_equations(seed, tmp_path):
    network = tangled_network(seed)
    optimum = raw_optimum(network)
    for formulation in gas.FORMULATIONS:
        assert_optimum(solve(network.write(tmp_path), formulation)[0], optimum)


@pytest.mark.parametrize("formulation", gas.FORMULATIONS)
def test_the_stored_case(formulation):
    # The optimum of the raw equations for seed 9, from which this case was written.
    assert_optimum(solve(DATA / "booster" / "case.toml", formulation)[0], 335.0261)


@pytest.mark.parametrize("bar", [1e5, 1e-3])
def test_any_pressure_unit_gives_the_same_answer(bar, tmp_path):
    network = pressure_network(9)
    network.parameters = []
    expected, _ = solve(network.write(tmp_path))
    for row in (network.units | network.lines).values():
        for column in row:
            if column.endswith(("_pressure", "_suction")):
                row[column] *= bar
            elif column in ("alpha", "beta", "theta", "kappa"):
                row[column] *= bar**2
    result, tables = solve(network.write(tmp_path))
    assert_optimum(result, expected.objective)
    assert tables["pressure"]["City"] == pytest.approx(55 * bar, rel=1e-5)


@pytest.mark.parametrize("max_flow, sold", [(100, 40), (10, 10)])
def test_a_well_is_choked_to_the_demand(max_flow, sold, tmp_path):
    network = one_well(min_pressure=math.sqrt(200), max_pressure=15, max_flow=max_flow)
    network.line("W", "T", kappa=1)
    result, tables = solve(network.write(tmp_path))
    assert_optimum(result, sold)
    assert tables["pressure"]["W"] ** 2 == pytest.approx(5000 - 2 * sold**2, rel=1e-5)
    assert tables["power"] == tables["suction"] == {}


def test_a_wells_pressure_limits_bound_its_flow(tmp_path):
    network = one_well()
    network.units["W"] |= {"min_pressure": math.sqrt(1800), "max_pressure": math.sqrt(4800)}
    network.line("W", "T")
    result, tables = solve(network.write(tmp_path))
    assert_optimum(result, 40)
    assert np.isnan(tables["pressure"]["T"])
    network.units["T"]["price"] = -1
    assert_optimum(solve(network.write(tmp_path))[0], -10)


@pytest.mark.parametrize("formulation", gas.FORMULATIONS)
def test_fuel_may_take_a_flow_past_all_demand(formulation, tmp_path):
    # A fourfold pressure takes a power of 2 for each unit sold, and so half a unit of fuel.
    network = Network()
    network.unit("Sweet", "source", co2=0.01, max_pressure=20, operating_cost=2)
    network.unit("Sour", "source", co2=0.05, max_pressure=20)
    network.unit("C", "pool", **COMPRESSOR, max_power=50, fuel_rate=0.25, energy_cost=0.5)
    network.unit("T", "terminal", price=9, max_flow=10, min_pressure=80, max_co2=0.02)
    for ends in (("Sweet", "C"), ("Sour", "C"), ("C", "T")):
        network.line(*ends)
    result, tables = solve(network.write(tmp_path), formulation)
    assert_optimum(result, 90 - 2 * 11.25 - 0.5 * 20)
    assert tables["flow"]["Sweet->C"] == pytest.approx(11.25, abs=1e-3)
    assert tables["fuel"]["C"] == pytest.approx(5, abs=1e-3)
    assert tables["quality/co2"]["T"] == pytest.approx(0.02, abs=1e-6)


@pytest.mark.parametrize("part", ["well", "line", "compressor"])
def test_an_unbuilt_part_imposes_nothing(part, tmp_path):
    """Each part would spoil the network, as the same case shows once the part exists."""
    found = []
    for existing in (False, True):
        network = one_well(min_pressure=math.sqrt(1800))
        network.line("W", "T")
        if part == "well":
            network.unit("X", "source", existing, reservoir_pressure=10, theta=1)
            network.line("X", "T", existing)
        elif part == "line":
            network.unit("X", "source", min_pressure=150, max_pressure=150, max_flow=1)
            network.line("X", "T", existing, kappa=1)
        else:
            network.unit("X", "pool", existing, **COMPRESSOR, min_power=1e4, min_pressure=150)
            network.line("W", "X", existing, kappa=1)
            network.line("X", "T", existing, kappa=1)
        found.append(solve(network.write(tmp_path)))
    (result, tables), (spoilt, _) = found
    assert_optimum(result, 40)
    assert spoilt.status == "infeasible"
    assert all(np.isnan(tables[name].get("X", np.nan)) for name in ("pressure", "suction", "power"))


def test_variables_do_not_depend_on_the_scenarios():
    case = gas.read_case(MODELS / "sarawak2.toml")
    first, second = (gas.build_problem(case, gas.grid(case, n)).model(0) for n in (1, 4))
    assert first.nvariables() == second.nvariables()


@pytest.mark.parametrize(
    "name, column, value, message",
    [
        ("Sweet", "reservoir_pressure", "", "its alpha makes 'Sweet' a well, which needs reserv"),
        ("Sweet", "reservoir_pressure", 0, "'reservoir_pressure': 0 is impossible: it must be ab"),
        ("Sweet", "lambda", 0, "column 'lambda': 0 is impossible"),
        ("Sweet", "alpha", -1, "column 'alpha': -1 is impossible"),
        ("Sweet", "theta", "steep", "column 'theta': 'steep' is not a number"),
        ("Sweet", "min_pressure", 99, "min_pressure is above the head pressure at no flow"),
        ("Sweet", "omega", 2, "column 'omega': only a pool has this"),
        ("Header", "alpha", 2, "column 'alpha': only a source has this"),
        ("Header", "energy_cost", 2, "a compressor, which needs omega, nu, min_suction"),
        ("Hub", "nu", "", "column 'nu': its omega makes 'Hub' a compressor, which needs nu"),
        ("Hub", "nu", 1.4, "column 'nu': 1.4 is impossible: it must be at most 1"),
        ("Hub", "max_pressure", "", "which needs max_pressure"),
        ("Hub", "min_suction", 0, "column 'min_suction': 0 is impossible"),
        ("Hub", "max_suction", 4, "min_suction is above max_suction, by 6"),
        ("Hub", "max_pressure", 4, "min_suction is above max_pressure, by 6"),
        ("Hub", "max_power", 0.25, "min_power is above max_power"),
        ("Hub", "max_power", "", "a compressor that burns gas, which needs max_power"),
        ("Hub", "fuel_rate", -1, "column 'fuel_rate': -1 is impossible"),
        ("City", "max_pressure", 50, "min_pressure is above max_pressure, by 5"),
        ("City", "min_pressure", -50, "column 'min_pressure': -50 is impossible"),
        ("Hub->City", "kappa", -2, "lines.csv, row 6, column 'kappa': -2 is impossible"),
        (None, "pressure_flow_scale", 0, "key 'pressure_flow_scale': 0 is impossible"),
    ],
)
def test_one_mistake_gives_one_message(name, column, value, message, tmp_path):
    network = pressure_network(1)
    (network.units | network.lines | {None: network.settings})[name][column] = value
    with pytest.raises(InputError) as caught:
        gas.read_case(network.write(tmp_path))
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


def test_a_well_needs_a_curve(tmp_path):
    network = one_well()
    network.units["W"] |= {"beta": 0, "theta": ""}
    network.line("W", "T")
    with pytest.raises(InputError, match="a well needs alpha, beta or theta above 0"):
        gas.read_case(network.write(tmp_path))


def test_an_impossible_sample_names_its_parameter(tmp_path):
    shutil.copytree(MODELS / "sarawak2", tmp_path / "sarawak2")
    text = (MODELS / "sarawak2.toml").read_text("utf-8")
    (tmp_path / "case.toml").write_text(text.replace("mean = 2.46", "mean = 0.1"), "utf-8")
    with pytest.raises(InputError, match="column 'kappa': as set by 'Trunkline kappa'"):
        gas.grid(gas.read_case(tmp_path / "case.toml"))
