"""Puts columns in the order of their names: by label where labels tell, and else by position."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

from ..base.arrays import Floats
from ..errors import InputError
from .columns import Column, Kind, Labels, Names


def aligned(columns: Sequence[Column], names: Names, named: bool = True) -> list[Floats]:
    """Unless `named`, the names are mere numbers, and nothing but the columns tells them apart."""
    orders = {column: _order_by_name(column, names, named) for column in columns}
    left = [column for column in columns if orders[column] is None]
    for column in columns:
        if len(column.values) != len(names.items):
            raise InputError(
                f"{column.what}: {len(column.values)} values for {len(names.items)} "
                f"{names.noun}s; give one for each"
            )
        if column in left and not names.ordered and len(set(column.values.tolist())) > 1:
            raise InputError(
                f"{column.what}: the {names.noun}s are a set, which has no order; make them a "
                f"list, or give a dict by {names.noun}"
            )
        if left and not named and _is_shuffled(column, orders[column]):
            raise InputError(
                f"{column.what}: its labels are not in the order of {left[0].what}, which goes by "
                "position; label both, or give both as plain lists"
            )
    labelled = [(column, column.labels) for column in left if column.labels is not None]
    # With a name or a plain list beside them, there is no telling whose order those follow.
    free = not named and len(labelled) == len(columns)
    for column, own in labelled:
        if own.kind is Kind.KEYS and not free:
            raise _mismatch(column, own.keys, f"the {names.noun}s", names.keys)
    if labelled:
        first, labels = labelled[0]
        other = f"the {names.noun}s" if names.labels else first.what
        for column, own in labelled:
            orders[column] = _order_like(column, own, other, names.labels or labels, free)
    return [c.values if (order := orders[c]) is None else c.values[order] for c in columns]


def _order_by_name(column: Column, names: Names, named: bool) -> list[int] | None:
    """None if the labels have nothing to do with the names."""
    labels = column.labels
    if labels is None or labels.kind is Kind.DEFAULT:
        return None
    by_row = None if names.labels is None else _order(labels.keys, names.labels.keys)
    by_name = _order(labels.keys, names.keys)
    if by_row is not None and (by_name is None or labels.kind is Kind.ROWS):
        return by_row
    count = len(names.items)
    numbered = set(labels.keys) == set(map(str, range(count)))
    if by_name is not None:
        if named and numbered and _is_shuffled(column, by_name):
            warnings.warn(
                f"{column.what}: its index is taken for the {names.noun}s, so it is read by label "
                "and not by position; say which is meant with .to_dict() or .to_list()",
                stacklevel=2,
            )
        return by_name
    if labels.kind is Kind.ROWS and (numbered or names.keys == list(map(str, range(count)))):
        return None
    if named and (labels.kind is Kind.KEYS or _displaced(labels.keys, names.keys)):
        raise _mismatch(column, labels.keys, f"the {names.noun}s", names.keys)
    return None


def _order_like(
    column: Column, own: Labels, other: str, theirs: Labels, free: bool
) -> list[int] | None:
    if own.keys == theirs.keys:
        return None
    if (order := _order(own.keys, theirs.keys)) is not None:
        if free:
            return order
        raise InputError(
            f"{column.what} and {other} have the same labels in different orders; put them in "
            "one order, or give plain lists to go by position"
        )
    kinds = {own.kind, theirs.kind}
    if kinds == {Kind.ROWS} or Kind.DEFAULT in kinds:
        return None
    if Kind.KEYS in kinds or _displaced(own.keys, theirs.keys):
        raise _mismatch(column, own.keys, f"those of {other}", theirs.keys)
    return None


def _order(keys: list[str], wanted: list[str]) -> list[int] | None:
    """Where each wanted key is, if both lists hold the same keys, and each just once."""
    place = {key: at for at, key in enumerate(keys)}
    same = len(place) == len(keys) == len(wanted) and place.keys() == set(wanted)
    return [place[key] for key in wanted] if same else None


def _is_shuffled(column: Column, order: list[int] | None) -> bool:
    """Whether a table's rows would move because of what may be their old numbers."""
    moved = order is not None and order != sorted(order)
    return moved and column.labels is not None and column.labels.kind is Kind.ROWS


def _displaced(keys: list[str], wanted: list[str]) -> bool:
    """Whether some key, whatever its case and spaces, is wanted in another place."""
    keys, wanted = ([key.strip().casefold() for key in each] for each in (keys, wanted))
    known = set(wanted)
    return any(key != there and key in known for key, there in zip(keys, wanted, strict=False))


def _mismatch(column: Column, keys: list[str], what: str, wanted: list[str]) -> InputError:
    have, want = set(keys), set(wanted)
    missing = [f"{key!r} is missing" for key in wanted if key not in have]
    unknown = [f"{key!r} is unknown" for key in keys if key not in want]
    difference = ", and ".join(missing[:1] + unknown[:1]) or "one is repeated"
    return InputError(
        f"{column.what}: its labels are not {what} ({difference}); give it the same labels, or "
        "give a plain list to go by position"
    )
