"""`solve` inside the caller's own MPI program. Run with `mpirun -n 3 pytest --with-mpi`."""

from functools import partial

import pyomo.environ as pyo
import pytest
from mpi4py import MPI

import ngbd_mpi
from ngbd_mpi.ranks import mpi as parallel
from ngbd_mpi.subproblems.solver import Subproblems

pytestmark = pytest.mark.mpi(min_size=3)
WORLD = MPI.COMM_WORLD
QUIET = ngbd_mpi.Options(quiet=True)


def field(side):
    """The largest field within a fence: with the gate, a square of this side."""
    model = pyo.ConcreteModel()
    model.gate = pyo.Var(domain=pyo.Binary)
    model.x, model.z = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    model.fence = pyo.Constraint(expr=model.x + model.z <= 2 * side * model.gate)
    model.area = pyo.Objective(expr=model.x * model.z - model.gate, sense=pyo.maximize)
    return model


def test_every_rank_gets_the_result_and_only_the_workers_build():
    built = []
    problem = ngbd_mpi.Problem(lambda s: built.append(s) or field(s), [1, 2, 3, 4, 5], ["gate"])
    result = ngbd_mpi.solve(problem, QUIET)
    assert result.objective == pytest.approx(10, rel=1e-4)
    assert result.recourse(4)["x"] == pytest.approx(4, abs=0.1)
    shares = WORLD.allgather(built)
    assert shares[0] == [] and set(sum(shares, [])) == {1, 2, 3, 4, 5}
    assert len(sum(shares, [])) <= 10  # by its owner, and by one other rank as a check


def test_communicators_solve_their_own_problems_side_by_side():
    side = 2 if WORLD.rank else 3
    problem = ngbd_mpi.Problem(field, [side], ["gate"])
    result = ngbd_mpi.solve(problem, QUIET, comm=WORLD.Split(side))
    assert result.objective == pytest.approx(side**2 - 1, rel=1e-4)
    assert result.ranks == (WORLD.size - 1 if WORLD.rank else 1)


def test_a_failed_build_raises_on_every_rank():
    problem = ngbd_mpi.Problem(lambda s: field(1 / (s - 1)), 4, ["gate"])
    with pytest.raises(ngbd_mpi.InputError, match="scenario 1: ZeroDivisionError.*on rank 2"):
        ngbd_mpi.solve(problem, QUIET)


def test_a_failed_solve_raises_on_every_rank(monkeypatch):
    optimize = Subproblems.optimize

    def failing(self, scenarios, *more):
        if 3 in scenarios:
            raise OSError("no luck")
        return optimize(self, scenarios, *more)

    monkeypatch.setattr(Subproblems, "optimize", failing)
    with pytest.raises(ngbd_mpi.SolveError, match="scenario 4: OSError: no luck.*on rank 2"):
        ngbd_mpi.solve(ngbd_mpi.Problem(field, [1, 2, 3, 4], ["gate"]), QUIET)


@pytest.mark.parametrize("piece", [40, 1000])
def test_long_messages_go_in_pieces(monkeypatch, piece):
    class Narrow(MPI.Intracomm):
        def Isend(self, data, *more):
            assert len(data) <= piece
            return super().Isend(data, *more)

    monkeypatch.setattr(parallel, "_PIECE", piece)
    world = parallel.connect(Narrow(WORLD))
    for length in range(2 * piece - 50, 2 * piece + 2):  # some fill their last piece exactly
        assert world.once(partial(bytes, length)) == bytes(length)
    world.close()
    result = ngbd_mpi.solve(ngbd_mpi.Problem(field, range(1, 6), "gate"), QUIET, comm=Narrow(WORLD))
    assert result.objective == pytest.approx(10, rel=1e-4)
    assert result.recourse(4)["x"] == pytest.approx(4, abs=0.1)
