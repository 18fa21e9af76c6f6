"""Without machine code, a run warns once and gets the same answer from HiGHS and SCIP."""

import hashlib
import json
import shutil

import pytest
from cli_support import MODULES, ROOT, assert_optimum, cli, finish, start, summary
from gas_support import CLASSICS, DATA

from ngbd_mpi.kernel.machinery import native

WARNING = "warning: the compiled kernel is not available"


@pytest.fixture
def broken(tmp_path):
    """Settings for a process in which a package fails on import, and no cache has the kernel."""
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "ngbd_mpi", tmp_path / "ngbd_mpi", ignore=ignore)

    def settings(package):
        (tmp_path / "path").mkdir(exist_ok=True)
        (tmp_path / "path" / f"{package}.py").write_text(
            f"open({str(tmp_path / 'tries')!r}, 'a').write('x')\n"
            "raise AttributeError('too new\\nsee the manual')\n"
        )
        cache = tmp_path / "cache"
        env = {"PYTHONPATH": tmp_path / "path", "NGBD_MPI_CACHE": cache, "XDG_CACHE_HOME": cache}
        return {"env": env | {"NUMBA_DISABLE_JIT": 0}, "cwd": tmp_path}

    return settings


@pytest.mark.parametrize(("package", "ranks"), [("numba", 3), ("llvmlite", 1)])
def test_one_warning_and_the_right_answer(broken, tmp_path, package, ranks):
    done = cli("run", DATA / "haverly1", "--out", "run", ranks=ranks, **broken(package))
    (line,) = done.stderr.splitlines()
    assert line.startswith(WARNING) and "AttributeError: too new" in line
    assert_optimum(record := summary(tmp_path / "run"), CLASSICS["haverly1"])
    assert record["counts"]["highs_solves"] and record["counts"]["scip_solves"]


def test_a_study_of_many_solves_warns_once(broken, tmp_path):
    flags = ("--json", "found.json")
    done = cli("compare", MODULES / "newsvendor.py", *flags, ranks=3, **broken("llvmlite"))
    assert done.stderr.count(WARNING) == len(done.stderr.splitlines()) == 1
    assert json.loads((tmp_path / "found.json").read_text())["foresight"] == pytest.approx(8.4)


def test_one_rank_without_the_kernel(tmp_path):
    program = (
        "import sys; from mpi4py import MPI; from ngbd_mpi.commands.cli import main\n"
        "if MPI.COMM_WORLD.rank == 2: sys.modules['llvmlite'] = None\n"
        "sys.exit(main(sys.argv[1:]))"
    )
    done = finish(
        start("-c", program, "run", MODULES / "newsvendor.py", "--out", tmp_path, ranks=3)
    )
    assert done.returncode == 0 and done.stderr.count(WARNING) == 1, done.stderr
    assert_optimum(summary(tmp_path), 5.4)


def test_only_precompile_or_another_numba_tries_a_failed_compile_again(broken, tmp_path):
    settings, tries = broken("numba"), tmp_path / "tries"
    for ranks in (3, 1):
        assert WARNING in cli("check", MODULES / "newsvendor.py", ranks=ranks, **settings).stderr
    assert tries.read_text() == "x"
    done = finish(start("-m", "ngbd_mpi.precompile", **settings))
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and line.startswith("error: the kernel is not available")
    assert tries.read_text() == "xx"
    cli("check", MODULES / "newsvendor.py", **broken("numba"))
    assert tries.read_text() == "xxx"


@pytest.mark.parametrize("content", [b"", b"x" * 99, hashlib.sha256(b"code").digest() + b"code"])
def test_a_damaged_cache_counts_as_an_empty_one(tmp_path, monkeypatch, content):
    monkeypatch.setattr(native, "_places", lambda: [tmp_path / "kernel"])
    (tmp_path / "kernel").write_bytes(content)
    native._note_beside(tmp_path / "kernel").write_bytes(content)
    assert native._known() is None
