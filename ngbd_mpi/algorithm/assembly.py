"""Has the workers build their scenarios, and puts together what the coordinator must know."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..kernel import native
from ..log import Log
from ..partition import Partition
from ..problem import Problem
from ..structure import DesignRows, FirstStage, Floats
from ..team import Team
from .fingerprint import Fingerprint
from .messages import Build, Built, Prepare


@dataclass(frozen=True, eq=False)
class Outline:
    """A problem, less its scenarios' constraints."""

    probabilities: Floats
    maximize: bool
    first_stage: FirstStage
    recourse_names: tuple[str, ...]
    design_rows: DesignRows
    constraints: int
    nonlinear_terms: int
    fingerprint: Fingerprint

    @property
    def sign(self) -> float:
        """Turns the user's objective into the one minimized, and back."""
        return -1.0 if self.maximize else 1.0

    @cached_property
    def partition(self) -> Partition:
        return Partition(len(self.probabilities))

    @cached_property
    def block_weights(self) -> Floats:
        members = np.arange(self.partition.scenarios) % self.partition.blocks
        return np.bincount(members, self.probabilities).astype(float)


def assemble(problem: Problem, team: Team, log: Log, folder: str | None) -> Outline:
    shares: list[Built] = []
    finished = 0

    def on_report(report: Built | int) -> None:
        nonlocal finished
        if isinstance(report, Built):
            shares.append(report)
        else:
            finished += report
            log.progress("building scenarios", finished, len(problem))

    team.run(Build(folder), on_report)
    shares.sort(key=lambda share: share.scenarios[0])
    first, probabilities = shares[0], np.empty(len(problem))
    for share in shares:
        first.signature.require_same(share.signature)
        probabilities[share.scenarios] = share.probabilities
    _check_probabilities(problem, probabilities)
    families = sorted(family for share in shares for family in share.recourse_names)
    names = tuple(dict.fromkeys(name for _, family in families for name in family))
    if not native.is_ready():
        log.line("Compiling the kernel for this machine; later runs skip this.")
    native.load(team.poll)
    team.run(Prepare(names), lambda _: None)
    return Outline(
        probabilities,
        first.signature.maximize,
        first.signature.first_stage,
        names,
        first.design_rows,
        *first.sizes,
        Fingerprint.merge([share.fingerprint for share in shares]),
    )


def _check_probabilities(problem: Problem, probabilities: Floats) -> None:
    for at in np.flatnonzero(~(probabilities >= 0) | np.isinf(probabilities)).tolist():
        raise InputError(
            f"scenario {problem.scenarios[at]}: its probability is {probabilities[at]}; "
            "give a number from 0 to 1"
        )
    total = math.fsum(probabilities)
    if abs(total - 1) > 1e-6:
        raise InputError(
            f"the probabilities of the {len(problem)} scenarios sum to {total:.9g}, not 1; "
            "divide each by that sum"
        )
