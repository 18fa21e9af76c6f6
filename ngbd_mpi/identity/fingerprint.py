"""Hashes of the user's problem that add up across ranks, and that show what has changed."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..base.phrases import listing
from ..errors import scenario_errors
from ..problem import Problem
from ..ranks.partition import Partition
from .format2 import Former, rewritten
from .hashing import MASK, Hashes, hash_numbers, hash_text, scramble, scramble_all

NAMES, PROBABILITIES = "the scenarios' names or their order", "the probabilities"
# Python prints a plain object with its address, which says nothing of it.
_ADDRESS = re.compile(r" at 0x[0-9a-f]+>")


@dataclass(frozen=True)
class Fingerprint:
    """A scenario's hashes are multiplied by a stamp of its position, so swapped data shows."""

    parts: dict[str, int]  # by constraint, variable, objective
    shards: Hashes  # only to say where something has changed
    is_doubtful: bool = False  # whether format 2 may have solved another model than the user's
    renamed: frozenset[tuple[str, str]] = frozenset()  # variables, with their names in format 2

    @classmethod
    def of_unbuilt(cls, problem: Problem, as_format_2: bool = False) -> Fingerprint:
        """All that is known before any scenario is built. Of a template, that is the whole."""
        parts = {NAMES: _hash_names(problem.scenarios)}
        scenarios, former = np.zeros(len(problem), np.uint64), Former(None, False)
        if (model := problem._template) is not None:
            from .digest import Digester

            if as_format_2:
                model = (former := rewritten(model, problem._first_stage_of(model), True)).model
            stamps, columns = _stamps(len(problem)), {}
            # A Param stands for its values in all scenarios, so a change shows where it is used.
            for name, values in problem._parameters.items():
                hashes = hash_numbers(values, stamps)
                columns[id(model.find_component(name))] = scramble(int(hashes.sum()))
                hashes *= np.uint64(hash_text(name) | 1)
                scenarios += hashes
            with scenario_errors(str(problem.scenarios[0])):
                first_stage = problem._first_stage_of(model)
                for label, key in Digester(as_format_2).parts(model, first_stage, columns):
                    parts[label] = (parts.get(label, 0) + key) & MASK
        known, given = cls(parts, _by_shard(scenarios), *former[1:]), problem._probabilities
        return known if callable(given) else cls.merge([known, cls.of_probabilities(given)])

    @classmethod
    def of_probabilities(cls, probabilities: Floats) -> Fingerprint:
        hashes = hash_numbers(probabilities, _stamps(len(probabilities)))
        return cls({PROBABILITIES: int(hashes.sum())}, _by_shard(hashes))

    @classmethod
    def merge(cls, shares: list[Fingerprint]) -> Fingerprint:
        parts: Counter[str] = Counter()
        for share in shares:
            parts.update(share.parts)
        shards = np.add.reduce([share.shards for share in shares])
        renamed = frozenset().union(*(share.renamed for share in shares))
        is_doubtful = any(s.is_doubtful for s in shares) or len(dict(renamed)) < len(renamed)
        totals = {label: total & MASK for label, total in parts.items()}
        return cls(totals, shards, is_doubtful, renamed)

    @property
    def total(self) -> int:
        """Equal for equal problems, whatever their constraints are called."""
        return sum(self.parts.values()) & MASK

    def changed(self, before: Fingerprint) -> dict[str, list[str]]:
        """The parts that are "changed", "new" and "gone", less those that are only renamed."""
        now, then = self.parts, before.parts
        kept = set(now.values()) & set(then.values())
        kinds = {
            "changed": [p for p in now if p in then and now[p] not in kept],
            "new": [p for p in now if p not in then and now[p] not in kept],
            "gone": [p for p in then if p not in now and then[p] not in kept],
        }
        if not any(kinds.values()):  # a part has given way to the twin of another
            kinds["changed"] = [p for p in then | now if now.get(p) != then.get(p)]
        return {kind: parts for kind, parts in kinds.items() if parts}

    def changes(self, before: Fingerprint, name_of: Callable[[int], str], exact: bool) -> str:
        """What differs, in words. `exact` says that each shard is one scenario."""
        if self.total == before.total:
            return ""
        text = [f"{kind}: {listing(parts, 5)}" for kind, parts in self.changed(before).items()]
        shards = np.flatnonzero(self.shards != before.shards).tolist()
        if exact and 0 < len(shards) < len(self.shards):
            text.append(f"in scenario {listing([name_of(shard) for shard in shards], 5)}")
        return "; ".join(text)


class Ledger:
    """The hashes of the scenarios that one process builds with the user's function."""

    def __init__(self, problem: Problem, as_format_2: bool = False) -> None:
        from .digest import Digester

        self.problem, self._digester = problem, Digester(as_format_2)
        self._as_format_2, self._is_doubtful = as_format_2, False
        self._renamed = frozenset[tuple[str, str]]()
        self.hashes: dict[int, int] = {}  # by scenario
        self._parts: dict[str, int] = {}
        self._shards = [0] * Partition(len(problem)).shards

    def add(self, index: int, model: Any) -> None:
        problem, totals = self.problem, self._parts
        with scenario_errors(str(problem.scenarios[index])):
            if self._as_format_2:
                model, is_doubtful, renamed = rewritten(
                    model, problem._first_stage_of(model), False
                )
                self._is_doubtful |= is_doubtful
                self._renamed |= renamed
            parts = self._digester.parts(model, problem._first_stage_of(model), {})
        stamp, whole = scramble(index) | 1, sum(key for _, key in parts)
        for label, key in parts:
            totals[label] = totals.get(label, 0) + stamp * key
        self._shards[index % len(self._shards)] += stamp * whole
        self.hashes[index] = whole & MASK

    def fingerprint(self) -> Fingerprint:
        shards = np.array([total & MASK for total in self._shards], np.uint64)
        parts = {label: total & MASK for label, total in self._parts.items()}
        return Fingerprint(parts, shards, self._is_doubtful, self._renamed)


def _stamps(count: int) -> Hashes:
    return scramble_all(np.arange(count, dtype=np.uint64)) | np.uint64(1)


def _by_shard(hashes: Hashes) -> Hashes:
    shards = Partition(len(hashes)).shards
    padded = np.concatenate([hashes, np.zeros(-len(hashes) % shards, np.uint64)])
    return padded.reshape(-1, shards).sum(axis=0, dtype=np.uint64)


def _hash_names(names: Sequence[Any]) -> int:
    """A count of scenarios and a list of the numbers below it are the same names."""
    count = len(names)
    if isinstance(names, range) and names == range(count):
        return scramble(count)
    texts = list(map(str, names))
    if texts[-1] == str(count - 1) and texts == list(map(str, range(count))):
        return scramble(count)
    return hash_text(_ADDRESS.sub(">", "\0".join(texts)))
