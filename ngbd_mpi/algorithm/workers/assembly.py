"""Has the workers build their scenarios, and puts together what the coordinator must know."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.log import Log
from ...base.phrases import listing
from ...compiler.structure import DesignRows, FirstStage
from ...errors import InputError
from ...identity.fingerprint import Fingerprint
from ...kernel.machinery import native
from ...problem import Problem
from ...ranks.partition import Partition
from ...ranks.team import Team
from .agreement import require_same_builds, require_same_problem
from .messages import Build, Built, Bulk, Give, Parcel, Prepare, Take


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
    bulk: Bulk
    audited: Floats | None = None  # what the build's audit found, by scenario
    as_format_2: Fingerprint | None = None

    @property
    def sign(self) -> float:
        """Turns the user's objective into the one minimized, and back."""
        return -1.0 if self.maximize else 1.0

    @cached_property
    def partition(self) -> Partition:
        return Partition(len(self.probabilities))

    @cached_property
    def shard_weights(self) -> Floats:
        members = np.arange(self.partition.scenarios) % self.partition.shards
        return np.bincount(members, self.probabilities).astype(float)


def assemble(
    problem: Problem, team: Team, log: Log, folder: str | None, build: Build | None = None
) -> Outline:
    build = build or Build()
    unbuilt = Fingerprint.of_unbuilt(problem)
    require_same_problem(problem, unbuilt, team)
    shares: list[Built] = []
    finished = 0

    def on_report(report: Built | int) -> None:
        nonlocal finished
        if isinstance(report, Built):
            shares.append(report)
        else:
            finished += report
            log.progress("building scenarios", finished, len(problem))

    team.run(build, on_report)
    shares.sort(key=lambda share: share.scenarios[0])
    require_same_builds(problem, shares, team)
    first, probabilities = shares[0], np.empty(len(problem))
    signature = reduce(lambda a, b: a.joined(b), (share.signature for share in shares))
    for share in shares:
        probabilities[share.scenarios] = share.probabilities
    _check_probabilities(problem, probabilities)
    if unread := set.intersection(*(share.unread for share in shares)):
        log.warn(
            f"no expression holds the uncertain Param {listing(sorted(map(str, unread)), 5)}, so "
            "its values have no effect; where the model uses it, Pyomo may have made a number of it"
        )
    is_asked = callable(problem._probabilities)
    asked = [Fingerprint.of_probabilities(probabilities)] if is_asked else []
    prints = [Fingerprint.merge([unbuilt, *asked, *(s.fingerprints[0] for s in shares)])]
    if build.as_format_2:
        unbuilt = Fingerprint.of_unbuilt(problem, as_format_2=True)
        prints.append(Fingerprint.merge([unbuilt, *asked, *(s.fingerprints[1] for s in shares)]))
    families = sorted(family for share in shares for family in share.recourse_names)
    names = tuple(dict.fromkeys(name for _, family in families for name in family))
    if not native.is_ready():
        log.line("Compiling the kernel for this machine; later runs skip this.")
    native.load(team.poll)
    native.warn_once(log.warn)
    team.run(
        Prepare(names, folder, signature.first_stage), lambda text: native.warn_once(log.warn, text)
    )
    outline = Outline(
        probabilities,
        signature.maximize,
        signature.first_stage,
        names,
        first.design_rows,
        *first.sizes,
        prints[0],
        sum((share.bulk for share in shares[1:]), first.bulk),
        _audited(shares),
        *prints[1:],
    )
    if team.builders < team.workers:
        deal(team, outline.partition.owners(np.ones(team.workers)))
    return outline


def deal(team: Team, owners: Ints) -> None:
    """Move compiled scenarios to their new owners."""
    mail: dict[int, list[Parcel]] = defaultdict(list)
    team.run(Give(owners), lambda parcel: mail[parcel.worker].append(parcel))
    team.run(Take(owners), lambda _: None, mail)


def _audited(shares: list[Built]) -> Floats | None:
    found = [share.audited for share in shares if share.audited is not None]
    if not found:
        return None
    return np.vstack(found)[np.argsort(np.concatenate([share.scenarios for share in shares]))]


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
