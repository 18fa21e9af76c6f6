"""The accelerations, each with a switch so that benchmarks can show what it is worth."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

ANY_GAP = 1e200  # a tolerance that any feasible point meets
_COMPILED = (
    "scenario_generation",
    "kernel",
    "master_tree",
    "neighbours",
    "wait_and_see",
    "strong_no_goods",
    "extensive_form",
    "aggregation",
)


@dataclass(frozen=True)
class Features:
    kernel: bool = True  # the compiled simplex and branch and bound; else HiGHS and SCIP alone
    master_tree: bool = True  # one master tree across iterations; else HiGHS from scratch
    abandon: bool = True  # stop work on a design as soon as it cannot win
    probe: bool = True  # estimate designs on a sample, and refine from loose tolerances to tight
    magnanti_wong: bool = True  # choose multipliers that say most about other designs
    groups: bool = True  # a cut for each group of scenarios
    warm_up: bool = True  # cuts at fractional designs before the master branches
    lift: bool = True  # raise cuts by branching where the relaxation is weak
    product_rows: bool = True  # reformulation-linearization rows
    aggregation: bool = True  # first bound a design on the means of like scenarios
    implications: bool = True  # bounds that depend on a binary, found by probing
    reformulation: bool = True  # solve a problem's tighter formulation, if it has one
    propagator: bool = True  # narrow and steer primal problems by a network's load flow
    neighbours: bool = True  # find designs by searching around the incumbent
    spreading: bool = True  # if only the design costs, build what relaxations use
    wait_and_see: bool = True  # bound each scenario with a design of its own
    strong_no_goods: bool = True  # rule out an infeasible design's like with it
    scenario_generation: bool = True  # if only the design costs, bound it on a few scenarios
    extensive_form: bool = True  # HiGHS and SCIP on the deterministic equivalent, beside the search

    @classmethod
    def of(cls, algorithm: str) -> Features:
        if algorithm != "textbook":
            return cls()
        # The paper's relaxation has these rows too, and either algorithm can resume the other.
        return cls(**{f.name: f.name == "product_rows" for f in fields(cls)})

    def without_other_searches(self) -> Features:
        """Without those that leave the design free, and so have no use of a propagator."""
        names = (
            "scenario_generation",
            "extensive_form",
            "wait_and_see",
            "neighbours",
            "strong_no_goods",
            "lift",
        )
        return replace(self, **dict.fromkeys(names, False))

    def available(self) -> Features:
        """Those that this process can use, once it has tried to load the kernel."""
        from ..kernel.machinery import native

        return replace(self, **dict.fromkeys(_COMPILED, False)) if native.has_failed() else self
