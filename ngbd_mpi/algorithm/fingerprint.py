"""Hashes of a problem's data that add up across ranks, and that show what has changed."""

from __future__ import annotations

import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..partition import Partition
from ..structure import SUM, Family, Floats, Ints, Structure
from ..words import listing

Hashes = NDArray[np.uint64]
_WRAP = 2**64


@dataclass(frozen=True)
class Fingerprint:
    parts: dict[str, int]  # by constraint, variable, objective
    blocks: Hashes

    @classmethod
    def of(
        cls, families: list[Family], scenarios: Ints, weights: Floats, partition: Partition
    ) -> Fingerprint:
        parts: Counter[str] = Counter()
        blocks = np.zeros(partition.blocks, dtype=np.uint64)

        def add(members: Ints, labels: list[str], hashes: Hashes) -> None:
            """`hashes` has a column for each label, and a row for each member or one for all."""
            stamps = _mix(members.astype(np.uint64)) | np.uint64(1)
            np.add.at(blocks, members % partition.blocks, stamps * hashes.sum(axis=1))
            totals = stamps @ hashes if len(hashes) > 1 else stamps.sum(keepdims=True) * hashes[0]
            for label, total in zip(labels, totals.tolist(), strict=True):
                parts[label] += total

        add(scenarios, ["the probabilities"], _hash(np.zeros(1, np.uint64), weights[:, None]))
        for family in families:
            labels, keys = _positions(family.structure)
            fixed = np.setdiff1d(np.arange(len(keys)), family.varying)
            for at, numbers in ((fixed, family.base[None, fixed]), (family.varying, family.values)):
                add(family.scenarios, [labels[k] for k in at], _hash(keys[at], numbers))
        return cls({label: total % _WRAP for label, total in parts.items()}, blocks)

    @classmethod
    def merge(cls, shares: list[Fingerprint]) -> Fingerprint:
        parts: Counter[str] = Counter()
        for share in shares:
            parts.update(share.parts)
        blocks = np.add.reduce([share.blocks for share in shares])
        return cls({label: total % _WRAP for label, total in parts.items()}, blocks)

    def changes(self, before: Fingerprint, name_of: Callable[[int], str], exact: bool) -> str:
        """What differs, in words. `exact` says that each block is one scenario."""
        now, then = self.parts, before.parts
        kinds = {
            "changed": [p for p in now if p in then and now[p] != then[p]],
            "new": [p for p in now if p not in then],
            "gone": [p for p in then if p not in now],
        }
        text = [f"{kind}: {listing(parts, 5)}" for kind, parts in kinds.items() if parts]
        blocks = np.flatnonzero(self.blocks != before.blocks).tolist()
        if text and exact and 0 < len(blocks) < len(self.blocks):
            text.append(f"in scenario {listing([name_of(block) for block in blocks], 5)}")
        return "; ".join(text)


def _mix(x: Hashes) -> Hashes:
    """The finalizer of SplitMix64 (Steele, Lea and Flood)."""
    x = x + np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


def _hash(keys: Hashes, numbers: Floats) -> Hashes:
    # The last 8 bits are rounded away: they may differ between processors.
    bits = np.ascontiguousarray(numbers + 0.0).view(np.uint64)
    return _mix(_mix(keys) ^ ((bits + np.uint64(0x55)) >> np.uint64(8)))


def _positions(structure: Structure) -> tuple[list[str], Hashes]:
    """For each number, the part of the model that it belongs to, and a key for its role there."""
    rows, columns = structure.row_names, list(structure.column_names)
    owners = [f"variable {name}" for name in columns[: structure.variables]]
    owners += [""] * (structure.columns - structure.variables)
    # Labels hide uncertain numbers and are cut short, so namesakes are told apart by their turn.
    turns: Counter[tuple[str, str]] = Counter()
    for column, place in zip(structure.result.tolist(), structure.operation_places, strict=True):
        owners[column], name = place, columns[column]
        turns[place, name] += 1
        columns[column] = f"{name}#{turns[place, name]}"
    roles = [f"{name}:{flag}" for name, flag in zip(columns, structure.integer, strict=True)]
    in_row = [""] * len(rows)
    for i in range(structure.constraints, len(rows)):
        members = structure.index[structure.start[i] : structure.start[i + 1]].tolist()
        in_row[i] = str(sorted(columns[j] for j in members))
    entries = zip(structure.entry_rows.tolist(), structure.index.tolist(), strict=True)
    pairs = [(rows[i], f"value {columns[j]}{in_row[i]}") for i, j in entries]
    for side in ("row_lower", "row_upper"):
        pairs += [(name, side + members) for name, members in zip(rows, in_row, strict=True)]
    for side in ("lower", "upper"):
        pairs += [(owner, f"{side} {role}") for owner, role in zip(owners, roles, strict=True)]
    pairs += [("the objective", f"cost {name}") for name in columns]
    for k, place in enumerate(structure.operation_places):
        kind = structure.kind[k]
        arguments = [] if kind == SUM else [structure.left[k], structure.right[k]]
        pairs.append((place, f"{kind} {[columns[j] for j in arguments if j >= 0]}"))
    pairs.append(("the objective", "offset"))
    keys = [zlib.crc32(f"{label} {role}".encode(errors="replace")) for label, role in pairs]
    return [label for label, _ in pairs], np.array(keys, dtype=np.uint64)
