"""Refuses a problem that is not the same on every rank, or each time that a scenario is built."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ...base.phrases import listing
from ...errors import InputError, scenario_errors
from ...identity.fingerprint import NAMES, Fingerprint, Ledger
from ...identity.hashing import MASK, hash_number
from ...problem import Problem
from ...ranks.partition import Partition
from ...ranks.team import Link, Team
from .messages import Built, Identified, Identify, Rebuild, Rebuilt

OWN_SEEDS = (
    "make a scenario's data depend on its name alone: draw all random data before the build "
    "function is called, from a generator with a fixed seed, or seed one inside it from the "
    "scenario's name"
)
# A worker rebuilds this many scenarios, and then more for a share of its build time, or a moment.
_FEW, _SHARE, _MOMENT = 3, 0.1, 0.3


def require_same_problem(problem: Problem, own: Fingerprint, team: Team) -> None:
    """`own` is this rank's fingerprint of the unbuilt problem."""
    reports: list[Identified] = []
    team.run(Identify(), reports.append)
    for other in sorted(reports, key=lambda report: report.worker):
        if other.scenarios != len(problem):
            parts = [f"the number of scenarios, {len(problem):,} and {other.scenarios:,}"]
        elif other.fingerprint.total != own.total:
            parts = sum(other.fingerprint.changed(own).values(), [])
        else:
            continue
        remedy = "give random data a fixed seed, and let no data depend on the rank"
        if NAMES in parts:
            remedy = (
                "give every rank the same list of names; a set has another order in each process, "
                "so pass sorted(names)"
            )
        raise InputError(
            f"ranks 0 and {other.worker + 1} hold different problems: they differ in "
            f"{listing(parts, 5)}; {remedy}"
        )


def require_same_builds(problem: Problem, shares: list[Built], team: Team) -> None:
    """A lone worker builds all scenarios in their order, as one rank does, and needs no check."""
    if problem._template is not None or len(shares) < 2:
        return
    hashes = {
        index: (share.hashes[index], hash_number(probability))
        for share in shares
        for index, probability in zip(share.scenarios.tolist(), share.probabilities, strict=True)
    }
    reports: list[Rebuilt] = []
    team.run(Rebuild(), reports.append)
    for report in sorted(reports, key=lambda report: report.worker):
        odd = [index for index, key in report.hashes.items() if key != hashes[index]]
        if odd or report.failure:
            owner = (report.worker + 1) % len(shares)
            what = f"only rank {owner + 1} can build {report.failure}"
            if odd:
                what = (
                    f"scenario {problem.scenarios[min(odd)]} is another model on rank "
                    f"{report.worker + 1} than on rank {owner + 1}"
                )
            raise InputError(
                f"{what}, so the build function depends on the process or on the scenarios built "
                "before, as with random numbers that are not seeded or are seeded once for all "
                f"scenarios; run on one rank, or {OWN_SEEDS}"
            )


def rebuild_sample(problem: Problem, link: Link, build_seconds: float) -> Rebuilt:
    """Build some of the next worker's scenarios, in another order than it did."""
    from ...compiler.slices import build_model

    partition, ledger = Partition(len(problem)), Ledger(problem)
    hashes: dict[int, tuple[int, int]] = {}
    busy = min(link.builders, partition.shards)
    *others, last = partition.owned((link.index + 1) % busy, link.builders).tolist()
    np.random.default_rng(0).shuffle(others)
    deadline = time.perf_counter() + max(_SHARE * build_seconds, _MOMENT)
    for done, index in enumerate([last, *others]):
        if done >= _FEW and time.perf_counter() > deadline:
            break
        try:
            ledger.add(index, model := build_model(problem, index))
            with scenario_errors(str(problem.scenarios[index])):
                probability = problem._probability_at(index, model)
        except InputError as error:
            return Rebuilt(link.index, hashes, str(error))
        hashes[index] = ledger.hashes[index], hash_number(probability)
        link.poll()
    return Rebuilt(link.index, hashes, "")


def repeatable(build: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """The build function, refusing to give two models for one name. A study builds each often."""
    from ...identity.digest import Digester

    digester, seen = Digester(), dict[str, int]()

    def checked_build(name: Any) -> Any:
        from ...inputs.models import checked

        model = checked(build(name))
        key = sum(key for _, key in digester.parts(model, [], {})) & MASK
        if seen.setdefault(str(name), key) != key:
            raise InputError(
                "it is another model each time that it is built, and this command builds it "
                f"several times; {OWN_SEEDS}"
            )
        return model

    return checked_build
