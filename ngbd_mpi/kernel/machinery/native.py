"""The kernel's machine code: compiled once for each kind of processor, and kept in a cache.

Making it leans on the internals of numba and llvmlite. Where that fails, a run goes on without it.

A bare `flock` serves better than filelock, which waits on a marker file where locks are missing:
there each process simply compiles for itself.
"""

from __future__ import annotations

import contextlib
import fcntl
import functools
import hashlib
import importlib.util
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ...base.files import replacing, write_json
from ...base.interrupts import Poll

INTERPRETED = os.environ.get("NUMBA_DISABLE_JIT") == "1"
_KERNEL = Path(__file__).parent.parent
# Seconds for which a failed compile is not tried again. A lack of memory or disk soon passes.
_LASTING, _PASSING = 86_400, 300

_engine: Any = None
_failure: str | None = None
_warned = False


class _Failure(Exception):
    """Why there is no machine code."""

    def __init__(self, cause: str, seconds: float = _PASSING) -> None:
        super().__init__(cause)
        self.seconds = seconds


def symbol_of(name: str) -> str:
    return f"ngbd_{name}"


def address_of(name: str) -> int | None:
    """None if the function has to run as plain Python."""
    load()
    return None if _engine is None else int(_engine.get_function_address(symbol_of(name)))


def target_machine() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    cpu, features = _processor()
    # As numba does it: LLVM's loader needs these relocation models.
    reloc = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(cpu, features, 3, reloc, "jitdefault", jit=True)


def link(code: bytes) -> Any:
    """An engine that holds this object code."""
    from llvmlite import binding

    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), target_machine())
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def is_ready() -> bool:
    """Whether `load` will return without compiling."""
    if INTERPRETED or _engine is not None or _failure is not None:
        return True
    try:
        return _known() is not None
    except _Failure:
        return True


def load(poll: Poll = lambda: None, retry: bool = False) -> str | None:
    """Returns the cause if there is no machine code. With `retry`, no earlier failure counts.

    `poll` is called while the kernel is being compiled, by this process or by another.
    """
    global _engine, _failure
    if not INTERPRETED and _engine is None and _failure is None:
        try:
            code = _known(retry) or _compile_once(poll, retry)
            with _in_llvmlite():
                _engine = link(code)
        except _Failure as failure:
            _failure = str(failure)
    return _failure


def has_failed() -> bool:
    return _failure is not None


def warn_once(warn: Callable[[str], None], text: str | None = None) -> None:
    """Tell of this process's failure, or pass on another rank's warning, once in its life."""
    global _warned
    if _failure is not None:
        text = (
            f"the compiled kernel is not available ({_failure}); solving with HiGHS and SCIP, "
            "which is slower. `python -m ngbd_mpi.precompile` tries again"
        )
    if text is not None and not _warned:
        _warned = True
        warn(text)


@contextlib.contextmanager
def _in_llvmlite() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # a missing library, or a release with another interface
        cause = f"{type(error).__name__}: {error}".strip().splitlines()[0]
        raise _Failure(f"llvmlite failed with {cause}") from None


@functools.cache
def _processor() -> tuple[str, str]:
    from llvmlite import binding

    features = ""
    with contextlib.suppress(RuntimeError):  # not every system tells
        features = binding.get_host_cpu_features().flatten()
    return binding.get_host_cpu_name(), features


def _places() -> list[Path]:
    sources = [*sorted(_KERNEL.rglob("*.py")), _KERNEL.parent / "compiler" / "structure.py"]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    with _in_llvmlite():
        from llvmlite import __version__, binding

        digest.update(repr((__version__, binding.get_process_triple(), _processor())).encode())
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = (os.environ.get("NGBD_MPI_CACHE"), Path(home, "ngbd_mpi"), _KERNEL / "__pycache__")
    return [Path(root, f"kernel-{digest.hexdigest()[:20]}") for root in roots if root]


def _known(retry: bool = False) -> bytes | None:
    """The cached code. Raises the failure that an earlier compile has left, if it still holds."""
    if (code := _cached()) is not None or retry:
        return code
    for path in _places():
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            note = json.loads(_note_beside(path).read_text())
            if time.time() < note["until"]:
                raise _Failure(note["cause"])
    return None


def _cached() -> bytes | None:
    """A cached file begins with the checksum of the rest."""
    for path in _places():
        try:
            content = path.read_bytes()
        except OSError:
            continue
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            with _in_llvmlite():
                from llvmlite import binding

                if binding.ObjectFileRef.from_data(content[32:]):  # linking any other would crash
                    return content[32:]
    return None


def _note_beside(path: Path) -> Path:
    """Where a failure is noted. Another installation or setting of numba gets its own try."""
    marks: list[Any] = [sys.executable]
    marks += sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    for name in ("numba", "llvmlite", "numpy"):
        with contextlib.suppress(ImportError, ValueError, OSError):
            if (spec := importlib.util.find_spec(name)) and spec.origin:
                marks += [spec.origin, os.stat(spec.origin).st_mtime_ns]
    return path.with_suffix(f".{hashlib.sha256(repr(marks).encode()).hexdigest()[:12]}.failed")


def _compile_once(poll: Poll, retry: bool) -> bytes:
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
            return _known(retry) or _compile_and_keep(poll, path)
    return _compile(poll)


def _compile_and_keep(poll: Poll, path: Path) -> bytes:
    try:
        code = _compile(poll)
    except _Failure as failure:
        with contextlib.suppress(OSError):
            note = {"cause": str(failure), "until": time.time() + failure.seconds}
            write_json(_note_beside(path), note, sync=False)
        raise
    for place in _places():
        with contextlib.suppress(OSError):
            place.parent.mkdir(parents=True, exist_ok=True)
            with replacing(place) as file:
                file.write(hashlib.sha256(code).digest() + code)
            break
    with contextlib.suppress(OSError):
        _note_beside(path).unlink()
    return code


def _is_held(lock: Any) -> bool:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # any other error means a file system without locks
        return isinstance(error, BlockingIOError | PermissionError)
    return False


def _compile(poll: Poll) -> bytes:
    with contextlib.ExitStack() as stack:
        try:
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            log, path = stack.enter_context(tempfile.TemporaryFile()), Path(folder, "kernel.o")
            # The folder makes it this very package, and its own group keeps signals away from it.
            process = subprocess.Popen(
                [sys.executable, "-m", f"{__package__}.lowering", str(path)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=_KERNEL.parent.parent,
                process_group=0,
            )
        except OSError as error:
            raise _Failure(f"its compiler did not start: {error}") from None
        try:
            while process.poll() is None:
                poll()
                time.sleep(0.05)
        finally:
            process.kill()
            process.wait()
        if process.returncode or not path.exists():
            log.seek(0)
            raise _failure_of(process.returncode, log.read().decode(errors="replace"))
        return path.read_bytes()


def _failure_of(code: int, output: str) -> _Failure:
    # Numba's messages go on for many lines after the one that names the error.
    errors = re.findall(r"^[\w.]*(?:Error|Exception|ERROR):.*", output, re.MULTILINE)
    ending = f"signal {-code}" if code < 0 else output.strip().rpartition("\n")[2]
    cause = (errors[-1] if errors else ending or f"exit code {code}")[:300]
    passing = code in (-signal.SIGKILL, -signal.SIGTERM) or cause.startswith(("OSError", "Memory"))
    return _Failure(f"its compile ended with {cause}", _PASSING if passing else _LASTING)
