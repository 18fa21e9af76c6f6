"""The kernel's machine code: compiled once for each kind of processor, and kept in a cache."""

from __future__ import annotations

import contextlib
import fcntl
import functools
import hashlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import binding

from ..errors import SolveError
from ..storage.files import replacing

INTERPRETED = os.environ.get("NUMBA_DISABLE_JIT") == "1"
_HERE = Path(__file__).parent
_engines: list[Any] = []


def symbol_of(name: str) -> str:
    return f"ngbd_{name}"


def address_of(name: str) -> int:
    load()
    return int(_engines[0].get_function_address(symbol_of(name)))


def target_machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    cpu, features = _processor()
    # As numba does it: LLVM's loader needs these relocation models.
    reloc = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(cpu, features, 3, reloc, "jitdefault", jit=True)


def is_ready() -> bool:
    return INTERPRETED or bool(_engines) or _cached() is not None


def load(poll: Callable[[], None] = lambda: None) -> None:
    """`poll` is called while the kernel is being compiled, by this process or by another."""
    if INTERPRETED or _engines:
        return
    code = _cached() or _compile_once(poll)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), target_machine())
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)


@functools.cache
def _processor() -> tuple[str, str]:
    features = ""
    with contextlib.suppress(RuntimeError):  # not every system tells
        features = binding.get_host_cpu_features().flatten()
    return binding.get_host_cpu_name(), features


def _places() -> list[Path]:
    sources = [*sorted(_HERE.glob("*.py")), _HERE.parent / "structure.py"]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    digest.update(repr((llvmlite.__version__, binding.get_process_triple(), _processor())).encode())
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = (os.environ.get("NGBD_MPI_CACHE"), Path(home, "ngbd_mpi"), _HERE / "__pycache__")
    return [Path(root, f"kernel-{digest.hexdigest()[:20]}") for root in roots if root]


def _cached() -> bytes | None:
    """A cached file begins with the checksum of the rest."""
    for path in _places():
        with contextlib.suppress(OSError):
            content = path.read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                return content[32:]
    return None


def _compile_once(poll: Callable[[], None]) -> bytes:
    """Of the ranks that share a cache, one compiles while the others wait."""
    for path in _places():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            lock = path.with_suffix(".lock").open("w")
        except OSError:
            continue
        with lock:
            while _is_held(lock):
                poll()
                time.sleep(0.1)
            if (code := _cached()) is None:
                code = _compile(poll)
                with contextlib.suppress(OSError), replacing(path) as file:
                    file.write(hashlib.sha256(code).digest() + code)
            return code
    return _compile(poll)


def _is_held(lock: Any) -> bool:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # any other error means a file system without locks
        return isinstance(error, BlockingIOError | PermissionError)
    return False


def _compile(poll: Callable[[], None]) -> bytes:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
        path = Path(folder, "kernel.o")
        command = [sys.executable, "-m", f"{__package__}.lowering", str(path)]
        # The folder makes it this very package, and its own group keeps signals away from it.
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            cwd=_HERE.parent.parent,
            process_group=0,
        )
        try:
            while process.poll() is None:
                poll()
                time.sleep(0.05)
        finally:
            process.kill()
            process.wait()
        if process.returncode:
            log.seek(0)
            last = log.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise SolveError(f"the kernel did not compile: {last or process.returncode}")
        return path.read_bytes()
