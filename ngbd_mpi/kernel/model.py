"""The kernel's view of a family of scenarios, one of which is loaded at a time."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Floats, Ints
from ..compiler.structure import ABS, EXTREME, PRODUCT, QUOTIENT, SIGNED, SUM, Family
from .machinery.jit import Flags, Struct, entry

PRODUCT_ROWS = 4
CURVE_ROWS = 7
FIXED_CURVE_ROWS = 3  # the secant and the tangents at both ends; the others move
NO_POLE, NO_BOUNDS = 1, 2


class Model(Struct):
    """Columns, linear rows and operations, with room for the rows that relax the operations.

    The rows are the structure's, then one that holds the objective, then the envelopes.
    """

    linking: int
    variables: int
    columns: int
    constraints: int
    objective_row: int
    rows: int
    operations: int

    integer: Ints
    discrete: Ints
    curved: Ints
    exposed: Ints  # whether it stands in a constraint or the objective
    kinked: Ints  # whether a term has a kink where this column is zero
    held: Ints  # whether it is among those that, once fixed, make every term linear
    holding_pays: float  # the share of the last searches that this has ended at their root
    row_start: Ints
    column: Ints
    kind: Ints
    result: Ints
    left: Ints
    right: Ints
    difference: Ints
    envelope: Ints  # each operation's first row
    links: Ints  # the rows with one recourse column, which the LP takes as bounds
    link_count: int
    # The entries that may be big Ms, with their rows and the values that the model gives them.
    switch_entry: Ints
    switch_row: Ints
    switch_value: Floats
    switch_is_cut: Ints  # then its row says nothing of a negative value
    switch_count: int
    defining_entry: Ints  # of the variables whose values follow from a row, and those rows
    defining_row: Ints
    defining_count: int

    # For each column, the same in all scenarios. They steer tolerances, and enter no bound.
    typical: Floats  # the size of its values
    span: Floats  # its range
    speck: Floats  # a value that only rounding tells from zero

    # The loaded scenario. The first eight are views of `numbers`.
    coefficient: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    cost: Floats
    exponent: Floats
    offset: Floats
    numbers: Floats
    varying: Ints
    varying_count: int
    values: Floats

    # Whether the members are means of scenarios, in which only linear rows and envelopes hold.
    holds_means: int

    cause: Ints  # of each column's being unbounded
    excused: Ints  # by operation: whether it reaches NO_POLE, and whether it needs NO_BOUNDS

    design: Floats  # where the LP holds the linking columns
    low: Floats  # the box being worked on
    high: Floats
    live: Ints  # the linear rows that can bind in it
    live_count: int
    passes: int  # of propagation, so far
    changed_in: Ints  # the pass in which each column was last narrowed
    slope: Floats  # of each movable tangent
    scale: Floats  # each column's range at the root, or less if its bounds are loose
    reach: float  # how many scales stand in for a loose bound in the simplex
    has_open_ends: int  # whether some tangent stands in for a missing bound, and goes by the reach

    # Bases to start from: for each column, then each row, the side that is active or 0.
    basis: Flags
    root_basis: Flags
    bounding_basis: Flags
    local_basis: Flags
    holding_basis: Flags
    guide: Floats  # the best point of the last search that found one
    has_guide: int
    narrowed: Floats  # lower and then upper bounds, for one scenario and design
    is_narrowed: int
    gain: Floats  # what branching down and up on each column has achieved, and how often
    tried: Floats

    def __init__(self, family: Family | None = None) -> None:
        super().__init__()
        if family is not None:
            self._adopt(family)

    def _adopt(self, family: Family) -> None:
        structure = family.structure
        self.linking, self.variables = structure.linking, structure.variables
        self.constraints, self.objective_row = structure.constraints, structure.rows
        self.operations = len(structure.kind)
        self.integer, self.kind = structure.integer, structure.kind
        self.result, self.left, self.right = structure.result, structure.left, structure.right
        self.difference = structure.difference
        self.describe_columns(structure.discrete, structure.curved)
        self.kinked[self.left[(self.kind == ABS) | (self.kind == SIGNED)]] = 1
        self.kinked[self.difference[self.kind == EXTREME]] = 1
        # Of two factors, the one in fewer products: a flow rather than the blend that it carries.
        is_product, is_curve = self.kind == PRODUCT, self.kind > EXTREME
        left, right = self.left[is_product], self.right[is_product]
        uses = np.bincount(np.append(left, right), minlength=structure.columns)
        self.held, self.holding_pays = structure.integer.copy(), 1.0
        self.held[np.where(uses[left] <= uses[right], left, right)] = 1
        self.held[self.left[is_curve]] = self.held[self.right[self.kind == QUOTIENT]] = 1

        costs = structure.sections["cost"]
        priced = family.base[costs] != 0
        varying = family.varying
        priced[varying[(varying >= costs.start) & (varying < costs.stop)] - costs.start] = True
        self.exposed = priced.astype(np.int64)
        self.exposed[structure.index[: structure.start[structure.constraints]]] = 1
        self.cause, self.excused = np.zeros_like(self.exposed), np.zeros_like(self.kind)
        added, envelope = [np.flatnonzero(priced).tolist()], []
        for kind, result, left, right in zip(
            *(a.tolist() for a in (self.kind, self.result, self.left, self.right)), strict=True
        ):
            envelope.append(structure.rows + len(added))
            if kind in (PRODUCT, EXTREME):
                added += [[result, left, right]] * PRODUCT_ROWS
            elif kind == QUOTIENT:
                added += [[left, result, right]] * PRODUCT_ROWS
            elif kind != SUM:
                added += [[result, left]] * CURVE_ROWS
        self.envelope = np.array(envelope, dtype=np.int64)
        entries = np.array([column for row in added for column in row], dtype=np.int64)
        self.column = np.concatenate([structure.index, entries])
        ends = len(structure.index) + np.cumsum([len(row) for row in added])
        self.row_start = np.concatenate([structure.start, ends])
        self.allocate(structure.columns, structure.rows + len(added))

        room = {"value": len(entries), "row_lower": len(added), "row_upper": len(added)}
        self.numbers = np.zeros(len(family.base) + sum(room.values()))
        position, shift = np.arange(len(family.base)), 0
        for name, where in structure.sections.items():
            position[where] += shift
            first, shift = where.start + shift, shift + room.get(name, 0)
            setattr(
                self,
                "coefficient" if name == "value" else name,
                self.numbers[first : where.stop + shift],
            )
        self.numbers[position] = family.base
        self.varying, self.varying_count = position[varying], len(varying)
        self.values = family.values.reshape(-1)

        recourse = structure.entry_rows[structure.index >= structure.linking]
        self.links = np.flatnonzero(np.bincount(recourse, minlength=structure.rows) == 1)
        self.link_count = len(self.links)
        self.defining_entry, self.defining_count = structure.defining, len(structure.defining)
        self.defining_row = structure.entry_rows[self.defining_entry]
        whole = structure.integer[structure.index] != 0
        self.switch_is_cut = np.zeros(np.count_nonzero(whole), np.int64)
        self.switch_entry = np.flatnonzero(whole & (structure.entry_rows < structure.constraints))
        self.switch_row = structure.entry_rows[self.switch_entry]
        self.switch_value, self.switch_count = (
            self.coefficient[self.switch_entry],
            len(self.switch_row),
        )

    def hold_means(self) -> None:
        """The mean of a recourse integer is not whole, so only the design's big Ms can be cut."""
        kept = self.column[self.switch_entry] < self.linking
        self.switch_entry, self.switch_row = self.switch_entry[kept], self.switch_row[kept]
        self.switch_value, self.switch_count = self.switch_value[kept], int(kept.sum())
        self.holds_means = 1

    def describe_columns(self, discrete: Ints, curved: Ints) -> None:
        """Their scales are those of a tidy model until they are measured."""
        count = len(discrete)
        self.discrete, self.curved, self.kinked = discrete, curved, np.zeros(count, np.int64)
        self.typical, self.span, self.speck = (
            np.ones(count),
            np.full(count, np.inf),
            np.zeros(count),
        )

    def allocate(self, columns: int, rows: int) -> None:
        """Make the arrays that the algorithms work in."""
        self.columns, self.rows, self.reach = columns, rows, 10.0
        self.design, self.low, self.high = np.zeros(columns), np.zeros(columns), np.zeros(columns)
        self.scale, self.slope = np.ones(columns), np.full(rows, np.nan)
        self.live, self.changed_in = np.arange(rows), np.zeros(columns, np.int64)
        self.guide, self.narrowed = np.zeros(columns), np.zeros(2 * columns)
        self.gain, self.tried = np.zeros(2 * columns), np.zeros(2 * columns)
        for name in ("basis", "root_basis", "bounding_basis", "local_basis", "holding_basis"):
            setattr(self, name, np.zeros(columns + rows, dtype=np.int8))


@entry
def load_member(model: Model, member: int) -> None:
    """Load a scenario's numbers, and open the box to its declared bounds."""
    for k in range(model.switch_count):
        model.coefficient[model.switch_entry[k]] = model.switch_value[k]
        model.switch_is_cut[k] = 0
    first = member * model.varying_count
    for k in range(model.varying_count):
        model.numbers[model.varying[k]] = model.values[first + k]
    for j in range(model.columns):
        model.low[j], model.high[j] = model.lower[j], model.upper[j]
        if model.is_narrowed:
            model.low[j] = max(model.low[j], model.narrowed[j])
            model.high[j] = min(model.high[j], model.narrowed[model.columns + j])
        if model.integer[j]:
            model.low[j], model.high[j] = (
                np.ceil(model.low[j] - 1e-9),
                np.floor(model.high[j] + 1e-9),
            )
    for i in range(model.objective_row):
        model.live[i] = i
    model.live_count = model.objective_row
    row = model.objective_row
    for e in range(model.row_start[row], model.row_start[row + 1]):
        model.coefficient[e] = model.cost[model.column[e]]
    model.row_lower[row], model.row_upper[row] = -np.inf, np.inf
