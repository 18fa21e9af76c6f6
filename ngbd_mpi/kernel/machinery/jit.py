"""How kernel code is written: marks for its functions, and C-like structs to pass state.

A run never imports numba. It calls machine code that `lowering` has made once for the machine.
With NUMBA_DISABLE_JIT=1 the kernel runs as plain Python, for debugging. So it does, with far less
to do, if there is no machine code.
"""

from __future__ import annotations

import ctypes
import functools
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar, get_type_hints

import numpy as np
from numpy.typing import NDArray

from ...base.arrays import Floats, Ints
from . import native

Flags = NDArray[np.int8]
Function = TypeVar("Function", bound=Callable[..., Any])

SCALARS: dict[Any, Any] = {int: ctypes.c_int64, float: ctypes.c_double, bool: ctypes.c_bool}
ARRAYS = {Floats: np.float64, Ints: np.int64, Flags: np.int8}


def inner(function: Function) -> Function:
    """Mark a function that only other kernel functions call."""
    return function


def entry(function: Function) -> Function:
    """Mark a function that Python calls too. Its annotations are its signature."""

    @functools.cache
    def bind() -> tuple[Any, list[Any], Any] | None:
        if (address := native.address_of(function.__name__)) is None:
            return None
        *hints, returned = get_type_hints(function).values()
        # Numba's convention: a status is returned, and two pointers take a result and an error.
        kinds = [SCALARS.get(hint, ctypes.c_void_p) for hint in (None, None, *hints)]
        code = ctypes.CFUNCTYPE(ctypes.c_int, *kinds)(address)
        return code, hints, SCALARS.get(returned, ctypes.c_int64)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        if (bound := bind()) is None:
            with np.errstate(all="ignore"):  # the kernel counts on infinities and NaNs
                return function(*arguments)
        code, hints, kind = bound
        result, error = kind(), ctypes.c_void_p()
        raw = [a if h in SCALARS else _address(a, h) for a, h in zip(arguments, hints, strict=True)]
        if code(ctypes.byref(result), ctypes.byref(error), *raw) > 0:
            raise RuntimeError(f"the kernel failed in {function.__name__}")
        return result.value

    return call  # type: ignore[return-value]


class Struct:
    """A record that Python and compiled code share, with the annotated fields of its subclass.

    A field is an int, a float, another struct, or a one-dimensional array. Compiled code sees an
    array as a bare pointer, so it can index it but not ask for its length, and only Python may
    replace it. Passing arrays one by one would cost more than most of these functions do.
    """

    _fields: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        cls._fields = {n: hint for n, hint in get_type_hints(cls).items() if not n.startswith("_")}
        for slot, (name, hint) in enumerate(cls._fields.items()):
            setattr(cls, name, _field(slot, hint))

    def __init__(self) -> None:
        self._ints = np.zeros(len(self._fields), dtype=np.int64)
        self._floats = self._ints.view(np.float64)
        self._held: dict[int, Any] = {}
        self._address = self._ints.ctypes.data


def _field(slot: int, hint: Any) -> property:
    if hint in SCALARS:
        store = "_ints" if hint is int else "_floats"
        return property(
            lambda self: getattr(self, store).item(slot),
            lambda self, value: getattr(self, store).__setitem__(slot, value),
        )

    def hold(self: Struct, value: Any) -> None:
        self._ints[slot], self._held[slot] = _address(value, hint), value

    return property(lambda self: self._held[slot], hold)


def _address(value: Any, hint: Any) -> int:
    if hint not in ARRAYS:
        if isinstance(value, hint):
            return int(value._address)
    elif value.dtype == ARRAYS[hint] and value.ndim == 1 and value.flags.c_contiguous:
        return int(value.ctypes.data)
    raise TypeError(f"the kernel needs a flat {hint}")
