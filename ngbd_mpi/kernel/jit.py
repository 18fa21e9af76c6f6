"""Compilation with numba: its cache, and C-like structs to pass state by one pointer."""

from __future__ import annotations

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, TypeVar, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core.typing import templates
from numpy.typing import NDArray

from ..structure import Floats, Ints

Flags = NDArray[np.int8]
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "nogil": True, "_nrt": False}
_SCALARS = {int: types.int64, float: types.float64}
_ARRAYS = {Floats: np.float64, Ints: np.int64, Flags: np.int8}


def inner(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return _compiled(function, no_cpython_wrapper=True)


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep its machine code on disk."""
    folder, before = _cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or before
    try:
        return _compiled(function, cache=folder is not None)
    finally:
        numba.config.CACHE_DIR = before


def _compiled(function: Function, **options: bool) -> Function:
    """Numba would compile a function again for each integer constant that it is called with."""
    dispatcher = numba.njit(**options, **_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda arguments, keywords: template(
            tuple(map(types.unliteral, arguments)), keywords
        )
    return dispatcher


@cache
def _cache_folder() -> str | None:
    """Numba sees edits to a function's own file only, so the folder is named for all of them."""
    here = Path(__file__).parent
    sources = [*sorted(here.glob("*.py")), here.parent / "structure.py"]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in (os.environ.get("NUMBA_CACHE_DIR"), home, here / "__pycache__"):
        if root:
            folder = Path(root, "ngbd_mpi", digest)
            try:
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                continue
            return str(folder)
    return None


class Struct:
    """A record that Python and compiled code share, with the annotated fields of its subclass.

    A field is an int, a float, another struct, or a one-dimensional array. Compiled code sees an
    array as a bare pointer, so it can index it but not ask for its length, and only Python may
    replace it. Passing arrays one by one would cost more than most of these functions do.
    """

    _numba_type_: ClassVar[Any]
    _fields: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls)
        cls._fields = {n: hint for n, hint in hints.items() if not n.startswith("_")}
        members = []
        for slot, (name, hint) in enumerate(cls._fields.items()):
            if hint in _SCALARS:
                members.append((name, _SCALARS[hint]))
            elif hint in _ARRAYS:
                members.append((name, types.CPointer(numba.from_dtype(_ARRAYS[hint]))))
            else:
                members.append((name, hint._numba_type_))
            setattr(cls, name, _field(slot, hint))
        cls._numba_type_ = _StructType(cls.__name__, tuple(members))

    def __init__(self) -> None:
        self._ints = np.zeros(len(self._fields), dtype=np.int64)
        self._floats = self._ints.view(np.float64)
        self._held: dict[int, Any] = {}
        self._address = self._ints.ctypes.data


def _field(slot: int, hint: Any) -> property:
    if hint in _SCALARS:
        store = "_ints" if hint is int else "_floats"
        return property(
            lambda self: getattr(self, store).item(slot),
            lambda self, value: getattr(self, store).__setitem__(slot, value),
        )

    def hold(self: Struct, value: Any) -> None:
        if isinstance(value, Struct):
            self._ints[slot] = value._address
        elif value.dtype == _ARRAYS[hint] and value.ndim == 1 and value.flags.c_contiguous:
            self._ints[slot] = value.ctypes.data
        else:
            raise TypeError(f"field {slot} of {type(self).__name__} needs a flat {hint}")
        self._held[slot] = value

    return property(lambda self: self._held[slot], hold)


class _StructType(types.Type):
    def __init__(self, name: str, members: tuple[tuple[str, Any], ...]) -> None:
        self.members = {field: (slot, kind) for slot, (field, kind) in enumerate(members)}
        super().__init__(f"ngbd_{name}")


extending.register_model(_StructType)(extending.models.OpaqueModel)


@templates.infer_getattr
class _Members(templates.AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct: _StructType, name: str) -> Any:
        return struct.members[name][1] if name in struct.members else None


def _member_address(context: Any, builder: Any, struct: _StructType, base: Any, name: str) -> Any:
    slot, kind = struct.members[name]
    address = builder.gep(base, [ir.IntType(64)(8 * slot)])
    return builder.bitcast(address, context.get_value_type(kind).as_pointer())


@extending.lower_getattr_generic(_StructType)
def _load(context: Any, builder: Any, struct: _StructType, base: Any, name: str) -> Any:
    value = builder.load(_member_address(context, builder, struct, base, name))
    if struct.members[name][1] not in _SCALARS.values():
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@extending.lower_setattr_generic(_StructType)
def _store(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    struct, given = signature.args
    value = context.cast(builder, arguments[1], given, struct.members[name][1])
    builder.store(value, _member_address(context, builder, struct, arguments[0], name))


@extending.unbox(_StructType)
def _unbox(struct: _StructType, instance: Any, c: Any) -> Any:
    number = c.pyapi.object_getattr_string(instance, "_address")
    address = c.pyapi.long_as_voidptr(number)
    c.pyapi.decref(number)
    return extending.NativeValue(address)
