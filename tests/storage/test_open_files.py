"""A file that cannot be opened just now is not a damaged one."""

import errno
import io
import os
import resource

import h5py
import pytest
from cli_support import MODULES, finish, start

from ngbd_mpi import InputError, Options, Result, solve
from ngbd_mpi.commands.cli import main
from ngbd_mpi.sources.loading import load_target
from ngbd_mpi.storage import hdf5 as files

FILES = pytest.mark.parametrize("name", ["solution.h5", "checkpoint.h5"])


@pytest.fixture
def uses(tmp_path):
    """For each file of a finished run, a call that reads it and checks what it gets."""
    problem = load_target(str(MODULES / "newsvendor.py"), []).problem
    options = Options(out=tmp_path, resume=True, quiet=True)
    result = solve(problem, options)

    def recourse():
        assert result.recourse(0) == pytest.approx({"sold": 0.5})

    def resume():
        resumed = solve(problem, options)
        assert (resumed.iterations, resumed.objective) == (result.iterations, pytest.approx(5.4))

    return {"solution.h5": recourse, "checkpoint.h5": resume}


def complaint(use):
    with pytest.raises(InputError, match="cannot read") as caught:
        use()
    assert "damaged" not in str(caught.value) and "--overwrite" not in str(caught.value)
    return str(caught.value)


@FILES
@pytest.mark.parametrize("how", [{}, {"mode": "r+"}, {"locking": False}, {"swmr": True}], ids=str)
def test_a_file_that_is_open_in_the_users_h5py(uses, tmp_path, capsys, name, how):
    with h5py.File(tmp_path / name, **how) as own:
        uses[name]()
        assert own.attrs["format"] >= 1
    assert not capsys.readouterr().err


@FILES
@pytest.mark.parametrize("number", [errno.EACCES, errno.EMFILE, errno.EIO])
@pytest.mark.parametrize("step", ["__init__", "readinto"])
def test_the_systems_refusal_is_passed_on(uses, monkeypatch, name, number, step):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    with monkeypatch.context() as patch:
        patch.setattr(files.io, "FileIO", type("Refusing", (io.FileIO,), {step: refuse}))
        assert os.strerror(number) in complaint(uses[name])
    uses[name]()


def test_too_many_open_files(uses):
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (0, limits[1]))
    try:
        assert "ulimit -n" in complaint(uses["solution.h5"])
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


@FILES
def test_a_folder_in_a_files_place(uses, tmp_path, name):
    (tmp_path / name).unlink()
    (tmp_path / name).mkdir()
    assert "move that folder away" in complaint(uses[name])


def test_status_tells_of_a_checkpoint_that_it_cannot_read(tmp_path, capsys):
    (tmp_path / "checkpoint.h5").mkdir()
    assert main(["status", str(tmp_path)]) == 2
    assert "cannot read" in capsys.readouterr().err


def test_damage_is_still_called_damage(uses, tmp_path):
    path = tmp_path / "solution.h5"
    whole, noticed = path.read_bytes(), 0
    for at in range(0, len(whole), 97):
        path.write_bytes(whole[:at])
        with pytest.raises(InputError, match="is damaged"):
            Result.read(tmp_path).recourse(0)
        path.write_bytes(whole[:at] + b"\xff" * 8 + whole[at + 8 :])
        try:
            uses["solution.h5"]()
        except InputError as error:
            assert "is damaged" in str(error)
            noticed += 1
    assert noticed


@pytest.mark.parametrize("fails", [False, True], ids=["damage", "failed read"])
def test_a_kept_error_does_not_crash_python_at_its_exit(tmp_path, fails):
    (tmp_path / "solution.h5").write_bytes(b"no HDF5" * 200)
    program = f"""
import ctypes, io, pathlib
from ngbd_mpi.storage.solution import reading_solution

class Failing(io.FileIO):
    def readinto(self, _): raise OSError(5, "Input/output error")

io.FileIO = Failing if {fails} else io.FileIO
try:
    reading_solution(pathlib.Path({str(tmp_path)!r})).__enter__()
except ValueError as error:
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(error))  # as if a library had kept it
    print(error)
"""
    done = finish(start("-c", program))
    assert done.returncode == 0, done.stderr
    assert ("cannot read" if fails else "is damaged") in done.stdout
