"""Lists of numbers and of names, with the labels that they came with. pandas is not imported."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..errors import InputError
from .numbers import whole


class Kind(Enum):
    """How much the labels mean."""

    DEFAULT = auto()  # pandas' own 0 to n - 1, in order
    ROWS = auto()  # an index of integers without a name: perhaps a sorted or filtered table's
    INDEX = auto()
    KEYS = auto()  # a mapping's, whose order means nothing


@dataclass(frozen=True)
class Labels:
    keys: list[str]
    kind: Kind


@dataclass(frozen=True, eq=False)
class Column:
    what: str
    values: Floats
    labels: Labels | None


@dataclass(frozen=True, eq=False)
class Names:
    """What columns give their numbers for. `labels` are those that the names came with."""

    items: Sequence[Any]
    labels: Labels | None = None
    ordered: bool = True
    noun: str = "scenario"

    @cached_property
    def keys(self) -> list[str]:
        return [key_of(item) for item in self.items]


def key_of(label: Any) -> str:
    """The same for 1, 1.0 and "1", as a file may hold any of them."""
    if isinstance(label, str | int):
        return str(label)
    if isinstance(label, tuple):
        return f"({', '.join(map(key_of, label))})"
    return str(label if (number := whole(label)) is None else number)


def is_labelled(given: Any) -> bool:
    return hasattr(given, "keys") and hasattr(given, "items")


def is_unordered(given: Any) -> bool:
    return isinstance(given, set | frozenset) or not getattr(given, "isordered", lambda: True)()


def read_names(what: str, given: Any) -> Names:
    """From a count, or from the names. A set's are put in an order that all ranks agree on."""
    if (count := whole(given)) is not None:
        return Names(range(count))
    if isinstance(given, str | bytes) or not np.iterable(given):
        raise InputError(f"{what} is {given!r}; give a list of names, or a whole number")
    if np.ma.is_masked(given):
        raise InputError(f"{what}: a name is masked; leave that scenario out")
    items = list(given)
    if not is_unordered(given):
        return Names(items, _index_of(given) if hasattr(given, "to_frame") else None)
    if all(whole(item) is not None for item in items):  # their order is the same in any process
        return Names(items, ordered=items == sorted(items))
    return Names(sorted(items, key=str), ordered=False)


def read_column(what: str, given: Any, count: int | None = None) -> Column:
    """`count`, if it is known, ends a generator that is too long."""
    if hasattr(given, "dims") and hasattr(given, "to_series"):  # of xarray
        given = given.to_series()
    if hasattr(given, "iloc") and given.shape[1:] == (1,):
        given = given.iloc[:, 0]
    if is_unordered(given) and not is_labelled(given):
        raise InputError(f"{what}: a set has no order; give a list, or a dict by name")
    labels = _index_of(given)
    if labels is None and is_labelled(given):
        pairs = given.extract_values() if hasattr(given, "extract_values") else given  # a Param
        labels = Labels([key_of(key) for key in pairs.keys()], Kind.KEYS)
        given = [value for _, value in pairs.items()]
    elif isinstance(given, Iterator) and count is not None:
        given = list(itertools.islice(given, count + 1))
        if len(given) > count:
            raise InputError(f"{what}: more than {count} values; give just that many")
    elif isinstance(given, Iterable) and not (
        isinstance(given, Sequence) or hasattr(given, "__array__")
    ):
        given = list(given)
    values = _numbers(what, given)
    missing = ~np.isfinite(values) | np.ma.getmask(given)
    for at in np.flatnonzero(missing)[:1].tolist():
        place = f"at position {at}" if labels is None else f"labelled {labels.keys[at]!r}"
        state = "masked" if np.isfinite(values[at]) else values[at]
        raise InputError(f"{what}: the value {place} is {state}; give a finite number")
    return Column(what, values, labels)


def _index_of(given: Any) -> Labels | None:
    if not hasattr(given, "iloc"):
        return None
    index, kind = given.index, Kind.INDEX
    if index.dtype.kind in "iu" and index.name is None:
        default = (getattr(index, "start", None), getattr(index, "step", None)) == (0, 1)
        kind = Kind.DEFAULT if default else Kind.ROWS
    return Labels([key_of(label) for label in index.tolist()], kind)


def _numbers(what: str, given: Any) -> Floats:
    try:
        array = np.asarray(given)
        # NumPy would drop an imaginary part, and count a date in its smallest unit.
        if array.ndim == 0 or array.dtype.kind in "cmM" or isinstance(given, bytearray):
            raise TypeError
        values = array.astype(float, copy=array.flags.writeable or array.base is not None)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what}: expected a list of real numbers") from None
    if values.ndim > 1:
        shape = " by ".join(map(str, values.shape))
        raise InputError(f"{what}: expected one column of numbers, not a table of {shape}")
    return values
