"""Compiles the kernel to one object file: `python -m ngbd_mpi.kernel.machinery.lowering PATH`.

Numba translates each function, and LLVM then optimizes all of them together. This runs in a
process of its own, since it replaces the marks of `jit` before the kernel is imported.
"""

from __future__ import annotations

import ctypes
import functools
import gc
import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_type_hints

import numba
from llvmlite import binding, ir
from numba import extending, types
from numba.core import codegen
from numba.core.typing import templates

from . import jit, native

_SCALARS = {int: types.int64, float: types.float64}
_OPTIONS = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True, "_nrt": False}


def object_code() -> bytes:
    gc.disable()  # the process is brief, and numba makes many objects
    parts = _collect_translations()
    entries: list[Any] = []

    def entry(function: Callable[..., Any]) -> Any:
        entries.append(_dispatcher(function))
        return entries[-1]

    vars(jit).update(inner=_dispatcher, entry=entry)
    for name in ("sweeps", "singularities", "master", "lagrangian"):  # these import all the others
        importlib.import_module(f"..{name}", __package__)
    whole, names = binding.parse_assembly(""), {}
    for function in entries:
        *hints, _ = get_type_hints(function.py_func).values()
        signature = tuple(map(_type_of, hints))
        function.compile(signature)
        names[function.overloads[signature].fndesc.llvm_func_name] = function.__name__
    for part in map(binding.parse_assembly, parts):
        for symbol in _definitions(part):
            if symbol.linkage == binding.Linkage.external:
                symbol.linkage = "weak_odr"  # numba may repeat a helper
        whole.link_in(part)
    for symbol in _definitions(whole):
        symbol.linkage = "external" if symbol.name in names else "internal"
        if symbol.name in names:
            symbol.name = native.symbol_of(names[symbol.name])
    machine = native.target_machine()
    tuning = binding.create_pipeline_tuning_options(speed_level=3)
    builder = binding.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(whole, builder)
    for symbol in whole.functions:
        if symbol.is_declaration and not symbol.name.startswith("llvm."):
            getattr(ctypes.CDLL(None), symbol.name)  # a run has the C library, and no more
    code = bytes(machine.emit_object(whole))
    # LLVM ends the process on code that it cannot load, and that had better not be a run.
    engine = native.link(code)
    for name in names.values():
        if not engine.get_function_address(native.symbol_of(name)):
            raise RuntimeError(f"the code has no {name}")
    return code


def _collect_translations() -> list[str]:
    """Keep numba from making machine code. For each function it would compile all that it calls."""
    parts: list[str] = []
    library = codegen.JITCodeLibrary
    library.add_ir_module = lambda _, module: parts.append(str(module))
    library.add_linking_library = lambda *_: None
    library.finalize = lambda self: setattr(self, "_finalized", True)
    codegen.JITCPUCodegen.set_env = lambda *_: None
    return parts


def _definitions(module: Any) -> list[Any]:
    return [s for s in (*module.functions, *module.global_variables) if not s.is_declaration]


def _dispatcher(function: Callable[..., Any]) -> Any:
    """Numba would compile a function again for each integer constant that it is called with."""
    dispatcher = numba.njit(error_model="numpy", **_OPTIONS)(function)
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: template(
        tuple(map(types.unliteral, arguments)), keywords
    )
    return dispatcher


@functools.cache
def _type_of(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hint in jit.ARRAYS:
        return types.CPointer(numba.from_dtype(jit.ARRAYS[hint]))
    return _StructType(hint.__name__, tuple((n, _type_of(h)) for n, h in hint._fields.items()))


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


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(object_code())
