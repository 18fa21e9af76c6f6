"""A slice of the campaign over all that a model may hold, and proof that its judge can fail."""

import os

import pytest
from generators.constructs.trial import ConstructsTrial

from ngbd_mpi.compiler.conditions import Condition

SEEDS = range(80 * int(os.environ.get("NGBD_MPI_MORE_SEEDS", 1)))
# A guard's row has a coefficient that is zero in some scenarios.
ONCE_REFUSED = [1180, 1543]


def trial(seed):
    if (chosen := ConstructsTrial(seed)).kind == "mpi-sppy":
        pytest.importorskip("mpisppy")
    return chosen


@pytest.mark.parametrize("seed", [*SEEDS, *ONCE_REFUSED])
def test_a_random_model_is_solved_as_it_is_written(seed):
    answers, faults = trial(seed).run(limit=60)
    assert not faults
    assert all(answer.closed for answer in answers), answers


def test_the_judge_sees_a_domain_that_an_idle_disjunct_imposes(monkeypatch):
    monkeypatch.setattr(Condition, "guarded", lambda _, argument, _power: argument)
    kinds = ({fault.kind for fault in trial(seed).run(limit=60)[1]} for seed in SEEDS)
    assert any(found & {"false bound", "false infeasible"} for found in kinds)
