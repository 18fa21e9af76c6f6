"""The master problem against enumeration."""

import itertools
import math

import numpy as np
import pytest

from ngbd_mpi.algorithm.master import Master
from ngbd_mpi.algorithm.state import FEASIBILITY, Cut, State
from ngbd_mpi.compiler.structure import DesignRows
from ngbd_mpi.ranks.partition import Partition


@pytest.mark.parametrize("use_tree", [True, False], ids=["tree", "highs"])
@pytest.mark.parametrize("seed", range(12))
def test_designs_come_best_first_with_true_bounds(seed, use_tree):
    rng = np.random.default_rng(seed)
    bits, groups = int(rng.integers(2, 7)), int(rng.integers(1, 4))
    matrix = rng.integers(-2, 3, (2, bits)).astype(float)
    entries = np.arange(3) * bits, np.tile(np.arange(bits), 2), matrix.ravel()
    rows = DesignRows(*entries, np.array([-np.inf, -2.0]), np.array([2.0, np.inf]))
    state = State(Partition(groups), bits, groups, 0)
    master = Master(state, rows, use_tree, lambda: None)

    def add_cuts():
        for group in range(groups):
            size = 10.0 ** rng.integers(-1, 4)
            state.cuts.append(Cut(group, size * rng.normal(), size * rng.normal(size=bits)))
        if rng.random() < 0.2:
            state.cuts.append(Cut(FEASIBILITY, -1.0, rng.normal(size=bits)))

    def value(design):
        levels = np.full(groups + 1, -np.inf)
        for cut in state.cuts:
            levels[cut.group] = max(levels[cut.group], cut.constant + cut.gradient @ design)
        within = ((rows.lower <= matrix @ design) & (matrix @ design <= rows.upper)).all()
        return levels[:-1].sum() if within and levels[-1] <= 0 else math.inf

    left = set(itertools.product([0.0, 1.0], repeat=bits))
    while True:
        add_cuts()
        least = min((value(np.array(design)) for design in left), default=math.inf)
        proposal = master.propose(math.inf, math.inf, 1e-7)
        if least == math.inf:
            assert proposal is None and state.master_bound == math.inf
            return
        design, bound = proposal
        assert value(design) == pytest.approx(least, abs=1e-4)
        assert least - 1e-4 <= bound <= least + 1e-7 and state.master_bound <= least + 1e-7
        left.remove(tuple(design))
        state.add_design(design, bound)
