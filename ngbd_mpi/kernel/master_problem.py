"""The master problem's rows and tree, behind the few operations that the algorithm needs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints
from ..compiler.structure import DesignRows
from .basis import Simplex
from .master import (
    DROPPED,
    EXHAUSTED,
    FULL,
    KEPT_CUTS,
    PAUSED,
    MasterTree,
    next_design,
    relax_best,
    store_node,
)
from .model import Model
from .workspace import MOST_COLUMNS

__all__ = ["EXHAUSTED", "FULL", "PAUSED", "MasterProblem"]


class MasterProblem:
    """The columns are the linking ones, and a cost for each group of scenarios.

    A continuous one runs from 0 to 1 like a binary, but is not branched on.
    It is `priced` once each group has a cut. Until then, it minimizes the number of binaries set.
    """

    def __init__(self, linking: int, groups: int, rows: DesignRows, sizes: int = 0) -> None:
        self._binaries, self._design, self._fixed = linking, linking + sizes, len(rows.lower)
        self._columns = self._design + groups
        self.fits_the_tree, self.priced = self._columns <= MOST_COLUMNS, False
        self._cut_rows: list[int] = []
        self._least, self._most = np.full(groups, -np.inf), np.zeros(groups) - np.inf
        self._steepest = np.zeros(groups)
        model = self._model = Model()
        model.integer = (np.arange(self._columns) < linking).astype(np.int64)
        model.lower = np.zeros(self._columns)
        model.upper = (np.arange(self._columns) < self._design).astype(float)
        model.cost, model.offset, model.variables = (
            model.integer.astype(float),
            np.zeros(1),
            self._columns,
        )
        model.describe_columns(
            model.integer, curved=np.ones_like(model.integer)
        )  # so that no bound is loose
        model.row_start, model.column, model.coefficient = (
            np.zeros(1, np.int64),
            np.zeros(0, np.int64),
            np.zeros(0),
        )
        model.row_lower, model.row_upper = np.zeros(0), np.zeros(0)
        tree = self._tree = MasterTree(linking * self.fits_the_tree, self._columns, self._fixed)
        tree.model, tree.dense, tree.noise, tree.last_used = (
            model,
            np.zeros(0),
            np.zeros(0),
            np.zeros(0, np.int64),
        )
        self._reserve(self._fixed + 64)
        self._append(rows.start, rows.index, rows.value, rows.lower, rows.upper)

    @property
    def pivots(self) -> int:
        return self._tree.lp.pivots if self.fits_the_tree else 0

    @property
    def bound(self) -> float:
        """The least of the tree's nodes, whether open or discarded."""
        queue = self._tree.queue
        return float(min(queue.key[queue.heap[0]] if queue.count else math.inf, self._tree.closed))

    @property
    def work_of_a_node(self) -> int:
        return self._columns * (self._columns + self._model.rows)

    def admits(self, design: Floats) -> bool:
        """Whether the design meets the rows and the feasibility cuts."""
        _, _, _, start, index, value, lower, upper, *_ = self.arrays()
        point = np.concatenate([design, np.full(self._columns - self._design, np.inf)])
        rows = np.repeat(np.arange(len(lower)), np.diff(start))
        activity = np.bincount(rows, value * point[index], len(lower))
        return bool(((lower <= activity) & (activity <= upper)).all())

    def exclude(self, design: Floats) -> None:
        self._add_row(1.0 - 2.0 * design, None, 1.0 - design.sum())

    def add_feasibility_cut(self, constant: float, slopes: Floats) -> None:
        scale = max(np.abs(slopes).max(initial=0.0), abs(constant), 1e-300)
        self._cut_rows.append(self._model.rows)
        self._add_row(-slopes / scale, None, constant / scale - 1e-8)

    def add_optimality_cut(self, group: int, constant: float, slopes: Floats) -> None:
        model, costs = self._model, slice(self._design, None)
        self._cut_rows.append(model.rows)
        self._add_row(-slopes, group, constant)
        least, most = constant + slopes[slopes < 0].sum(), constant + slopes[slopes > 0].sum()
        size = abs(constant) + most - least
        self._least[group] = max(self._least[group], least - 1e-14 * size)
        self._most[group] = max(self._most[group], most + 1e-3 * size)
        self._steepest[group] = max(self._steepest[group], np.abs(slopes).max(initial=0.0))
        if not np.isfinite(self._least).all():
            # Costs that are free to rise keep the cuts of some groups from binding.
            model.upper[costs] = np.maximum(self._most, 0.0)
            return
        if not self.priced:
            self.priced, model.cost[:] = True, np.arange(self._columns) >= self._design
            self.forget_branching()
        model.lower[costs], model.upper[costs] = self._least, self._most
        scales = np.maximum(self._steepest, 1e-6 * (self._most - self._least))
        model.scale[costs] = np.where(scales > 0, scales, 1.0)

    def search(self, cutoff: float, limit: float, nodes: int) -> int:
        """Go on with the tree. Unless it is EXHAUSTED, PAUSED or FULL, it has `found` a design."""
        return next_design(self._tree, cutoff, limit, nodes)

    def found(self) -> tuple[Floats, float]:
        design = np.clip(self._tree.lp.point[: self._design], 0.0, 1.0)
        design[: self._binaries] = np.round(design[: self._binaries])
        return design + 0.0, self._tree.found if self.priced else -math.inf

    def relax(self, fixed: Floats | None) -> tuple[Floats, float] | None:
        """The best node's LP solution and value, with the whole binaries of `fixed` held."""
        if not self._tree.queue.count:
            return None
        value = relax_best(self._tree, np.full(self._binaries, 0.5) if fixed is None else fixed)
        point = np.clip(self._tree.lp.point[: self._design], 0.0, 1.0)
        return (point, value) if value < math.inf else None

    def restart(self) -> None:
        """Replace the tree by its root."""
        model, tree = self._model, self._tree
        tree.queue.count = tree.queue.used = tree.queue.free_count = 0
        tree.closed, model.live_count = math.inf, self._fixed
        model.low[:], model.high[:], model.basis[:] = model.lower, model.upper, 0
        store_node(tree, -math.inf, -1, 1.0)

    def forget_branching(self) -> None:
        self._model.gain[:] = self._model.tried[:] = 0.0

    def keep_busiest_cuts(self, count: int) -> list[int]:
        """Forget those idle longest, which can only lower a node's bound. Returns those kept."""
        model, tree, rows = self._model, self._tree, np.array(self._cut_rows)
        chosen = np.sort(np.argsort(tree.last_used[rows], kind="stable")[-count:])
        kept = np.ones(model.rows, dtype=bool)
        kept[rows] = False
        kept[rows[chosen]] = True
        moved = np.where(kept, np.cumsum(kept) - 1, DROPPED)
        lists = tree.cuts[: tree.queue.used * KEPT_CUTS]
        lists[:] = np.where(lists < 0, lists, moved[np.clip(lists, 0, model.rows - 1)])
        lengths = np.diff(model.row_start[: model.rows + 1])
        dense = tree.dense.reshape(self._columns, tree.stride)
        for array, mask in (
            *(
                (by_entry, np.repeat(kept, lengths))
                for by_entry in (model.column, model.coefficient)
            ),
            *((by_row, kept) for by_row in (model.row_lower, model.row_upper, tree.last_used)),
            *((by_cut, kept[self._fixed :]) for by_cut in (dense.T, tree.noise)),
        ):
            array[: mask.sum()] = array[: len(mask)][mask]
        model.rows = int(kept.sum())
        model.row_start[1 : model.rows + 1] = np.cumsum(lengths[kept])
        self._cut_rows = moved[rows[chosen]].tolist()
        return chosen.tolist()

    def arrays(self) -> tuple[Any, ...]:
        """The cost, the bounds, the matrix by rows, the sides, the sizes and the integrality."""
        model = self._model
        entries = model.row_start[model.rows]
        matrix = (
            model.row_start[: model.rows + 1],
            model.column[:entries],
            model.coefficient[:entries],
        )
        sides = model.row_lower[: model.rows], model.row_upper[: model.rows]
        return model.cost, model.lower, model.upper, *matrix, *sides, model.scale, model.integer

    def _add_row(
        self, slopes: Floats, group: int | None, lower: float, upper: float = math.inf
    ) -> None:
        model, tree, row = self._model, self._tree, self._model.rows
        if row == len(model.row_lower):
            self._reserve(2 * row)
        full = np.zeros(self._columns)
        full[: self._design] = slopes
        if group is not None:
            full[self._design + group] = 1.0
        index = np.flatnonzero(full)
        self._append(np.array([0, len(index)]), index, full[index], lower, upper)
        if self.fits_the_tree:
            tree.dense[row - self._fixed :: tree.stride] = full
            tree.noise[row - self._fixed] = 1e-11 * abs(lower)

    def _append(
        self, start: Ints, index: Ints, value: Floats, lower: Floats | float, upper: Floats | float
    ) -> None:
        model, first = self._model, self._model.row_start[self._model.rows]
        rows, last = slice(model.rows, model.rows + len(start) - 1), first + len(index)
        if last > len(model.column):
            self._lengthen(2 * last, "column", "coefficient")
            self._renew_simplex()
        model.row_start[rows.start : rows.stop + 1] = first + start
        model.column[first:last], model.coefficient[first:last] = index, value
        model.row_lower[rows], model.row_upper[rows], model.rows = lower, upper, rows.stop
        self._tree.last_used[rows] = self._tree.nodes

    def _lengthen(self, size: int, *names: str) -> None:
        for name in names:
            old = getattr(self._model, name)
            setattr(self._model, name, np.concatenate([old, np.zeros(size - len(old), old.dtype)]))

    def _renew_simplex(self) -> None:
        model, tree = self._model, self._tree
        if self.fits_the_tree:
            pivots = tree.lp.pivots if model.rows else 0
            count = self._columns  # cuts are dense, and so is the basis
            tree.lp = Simplex(count, len(model.row_lower), len(model.column), count, count)
            tree.lp.pivots = pivots

    def _reserve(self, room: int) -> None:
        model, tree, rows = self._model, self._tree, self._model.rows
        self._lengthen(room + 1, "row_start")
        self._lengthen(room, "row_lower", "row_upper")
        learnt = {name: getattr(model, name) for name in ("gain", "tried", "scale") if rows}
        model.allocate(self._columns, room)
        for name, values in learnt.items():
            setattr(model, name, values)
        model.rows, tree.last_used = rows, np.resize(tree.last_used, room)
        if self.fits_the_tree:
            dense = np.zeros((self._columns, room))
            dense[:, : tree.stride] = tree.dense.reshape(self._columns, tree.stride)
            tree.dense, tree.stride, tree.excess = dense.reshape(-1), room, np.zeros(room)
            tree.noise = np.resize(tree.noise, room)
        self._renew_simplex()
