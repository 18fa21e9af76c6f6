"""Meshes with many loops, against a load flow by SciPy's minimizer."""

import cProfile
import itertools
import pstats
import random

import networkx as nx
import numpy as np
import pytest
from cli_support import assert_optimum, summary
from scipy.linalg import null_space
from scipy.optimize import minimize
from transmission_support import Grid, demand_of, node, pipe, resistance

from ngbd_mpi import gas
from ngbd_mpi.commands.cli import main
from ngbd_mpi.gas.transmission import load_flow as newton
from ngbd_mpi.gas.transmission.equations.cuts import Blocks, Paths
from ngbd_mpi.gas.transmission.equations.edges import Edge


def true_flow(ends, resistances, injected):
    """It has the least energy of all that balance. Also returns the falls from the first node."""
    matrix = np.zeros((len(injected), len(resistances)))
    for k, (start, end) in enumerate(ends):
        matrix[start, k], matrix[end, k] = 1, -1
    some, loops = np.linalg.lstsq(matrix, injected)[0], null_space(matrix)
    best = minimize(
        lambda z: resistances @ abs(some + loops @ z) ** 3 / 3,
        np.zeros(loops.shape[1]),
        jac=lambda z: loops.T @ (resistances * (q := some + loops @ z) * abs(q)),
        hess=lambda z: loops.T * (2 * resistances * abs(some + loops @ z)) @ loops,
        method="trust-exact",
        options={"gtol": 1e-11},
    )
    flow = some + loops @ best.x
    potential = np.linalg.lstsq(matrix.T, resistances * flow * abs(flow))[0]
    return flow, potential[0] - potential


def square(side):
    cells = np.arange(side**2).reshape(side, side)
    return [pair for rows in (cells, cells.T) for row in rows for pair in itertools.pairwise(row)]


@pytest.mark.parametrize("steps", [1, 2, 4, 60])
@pytest.mark.parametrize("seed", range(5))
def test_the_error_bound_holds_however_early_newton_stops(monkeypatch, seed, steps):
    monkeypatch.setattr(newton, "_MOST_STEPS", steps)
    rng, ends = np.random.default_rng(seed), square(4)
    resistances, injected = 10 ** rng.uniform(-2, 2, len(ends)), rng.normal(size=16)
    injected -= injected.mean()
    flow, error = newton.load_flow(np.array(ends).T, resistances, injected)
    assert (abs(flow - true_flow(ends, resistances, injected)[0]) <= error + 1e-7).all()
    assert steps < 60 or error.max() < 1e-4


@pytest.mark.parametrize("stub", [1e-8, 1e-11, 1e-16])
def test_an_idle_stub_without_resistance_does_no_harm(stub):
    ends, injected = [*square(3), (8, 9)], np.array([8.0, *[-1] * 8, 0])
    resistances = np.append(np.linspace(0.5, 2, 12), stub)
    flow, error = newton.load_flow(np.array(ends).T, resistances, injected)
    truth = true_flow(ends[:-1], resistances[:-1], injected[:-1])[0]
    assert (abs(flow[:-1] - truth) <= error[:-1] + 1e-7).all() and error[:-1].max() < 1e-2


def town(seed, side):
    rng = random.Random(seed)
    nodes = [node("0", max_supply=999)]
    for k in range(1, side**2):
        nodes.append(node(str(k), demand=rng.uniform(60, 180) / side**2, group="AB"[k % 2]))
    pipes = [
        pipe(f"p{k}", [str(end) for end in rng.sample(ends, 2)], rng.randint(10, 40), 350)
        for k, ends in enumerate(square(side))
    ]
    for k, end in enumerate(rng.sample(range(1, side**2), 4)):
        pipes.append(
            pipe(f"new{k}", ("0", str(end)), 50, rng.choice([250, 400]), rng.randint(5, 30))
        )
    return Grid(nodes, pipes, factors=(0.7, 1.4))


def works(grid, there):
    ends = [(int(row["from"]), int(row["to"])) for row in there]
    for factor in grid.factors:
        injected = -np.array([demand_of(row, factor) for row in grid.nodes])
        injected[0] = -injected.sum()
        if true_flow(ends, np.array([*map(resistance, there)]), injected)[1].max() > 70**2 - 30**2:
            return False
    return True


@pytest.mark.parametrize(("seed", "side"), [(0, 4), (1, 5), (2, 6), (3, 7)])
def test_a_mesh_with_one_source_is_proved(tmp_path, seed, side):
    grid = town(seed, side)
    designs = [list(some) for k in range(5) for some in itertools.combinations(grid.pipes[-4:], k)]
    costs = [sum(x["capital_cost"] for x in d) for d in designs if works(grid, grid.pipes[:-4] + d)]
    assert min(costs) > 0
    assert main(["run", str(grid.write(tmp_path)), "--out", str(tmp_path / "run")]) == 0
    assert_optimum(summary(tmp_path / "run"), min(costs))
    assert summary(tmp_path / "run")["trusted"] == []
    assert main(["verify", str(tmp_path / "run")]) == 0


def test_a_mesh_with_two_flexible_sources_gets_a_point(tmp_path):
    grid = town(0, 6)
    grid.nodes[-1]["max_supply"] = grid.nodes[0]["max_supply"] = 120
    (tmp_path / "all.csv").write_text("name,value\n" + "".join(f"new{k},1\n" for k in range(4)))
    assert main(["evaluate", str(tmp_path / "all.csv"), str(grid.write(tmp_path))]) == 0


@pytest.mark.parametrize("seed", range(5))
def test_the_sides_of_each_cut_are_those_that_a_search_finds(seed):
    graph = nx.relabel_nodes(nx.gnm_random_graph(30, 33, seed), str)
    names, edges = np.array(graph), [Edge(*ends) for ends in graph.edges]
    blocks = Blocks(list(graph), edges)
    assert sorted(map(id, sum(blocks.edges, []))) == sorted(map(id, edges))
    for k, inside in enumerate(blocks.edges):
        rest = nx.restricted_view(graph, [], [(edge.start, edge.end) for edge in inside])
        for name, own, others in blocks.sides(k):
            assert set(names[own]) == nx.node_connected_component(rest, name)
            assert set(names[own ^ others]) == nx.node_connected_component(graph, name)
    paths, arcs = Paths(graph, graph.edges), nx.DiGraph(list(graph.edges))
    for tail, head in arcs.edges:
        found = nx.descendants(nx.restricted_view(arcs, [head], []), tail) | {tail}
        assert set(names[paths.reached(tail, head)]) == found


def test_the_work_of_building_a_tree_grows_with_its_size(tmp_path):
    def calls(size):
        grid = Grid([node("0", max_supply=size)], factors=(1.0, 0.5))
        grid.nodes += [node(str(k), demand=0.1, group="A") for k in range(1, size)]
        grid.pipes += [pipe(f"p{k}", (str(k // 2), str(k))) for k in range(1, size)]
        case = gas.read_case(grid.write(tmp_path / str(size)))
        with cProfile.Profile() as profile:
            gas.build_problem(case, gas.grid(case))
        return pstats.Stats(profile).total_calls

    calls(10)  # imports
    assert calls(400) < 12 * calls(40)
