"""Recourse and solutions that the workers write themselves."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from cli_support import MODULES, assert_optimum, cli, refused, solved, tuned

from ngbd_mpi import Result

FILED, MODEL = {"LEAST_FILED": 0}, ("sarawak1", "--points", 7)
STORED = Path(__file__).parents[1] / "stored" / "format-2" / "newsvendor-in-parts"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("filed")
    return folder, tuned(folder, FILED, *MODEL, ranks=4)["objective"]


@pytest.fixture
def moved(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "a 100% new place")


def by_scenario(folder):
    with h5py.File(folder / "solution.h5") as root:
        names = "objective", "recourse/values", "tables/flow/values", "tables/parameters/values"
        return [root[name][()] for name in names], root["scenario_names"].asstr()[()].tolist()


def test_the_parts_read_as_the_one_file_that_a_resume_writes(finished, moved):
    assert len(list((moved / "solution-parts").iterdir())) == 3
    (tables, names), last = by_scenario(moved), Result.read(moved).recourse(2400)
    cli("verify", moved)
    assert_optimum(solved(moved, *MODEL, "--resume"), finished[1])
    assert not (moved / "solution-parts").exists()
    whole, whole_names = by_scenario(moved)
    assert names == whole_names and last == Result.read(moved).recourse(2400)
    for one, other in zip(tables, whole, strict=True):
        np.testing.assert_array_equal(one, other)


def test_a_missing_part_is_refused(moved):
    next((moved / "solution-parts").iterdir()).unlink()
    assert "is missing" in refused("verify", moved)


def test_damaged_recourse_is_never_resumed_from(moved):
    for path in (moved / "recourse").iterdir():
        path.write_bytes(bytes(path.stat().st_size))
    assert "damaged" in refused("run", *MODEL, "--out", moved, "--resume")


def test_a_stopped_run_resumes_on_other_ranks(finished, tmp_path):
    tuned(tmp_path, FILED, *MODEL, "--max-iterations", 12, ranks=3, code=3)
    assert list((tmp_path / "recourse").iterdir())
    record = tuned(tmp_path, FILED, *MODEL, "--resume", ranks=2)
    assert_optimum(record, finished[1], digits=1e-4 * finished[1])
    cli("verify", tmp_path)


def test_a_run_stored_in_parts_opens_and_resumes(tmp_path):
    folder, model = shutil.copytree(STORED, tmp_path / "run"), MODULES / "newsvendor.py"
    assert Result.read(folder).recourse(9) == {"sold": 6.0}
    cli("verify", folder, model)
    assert_optimum(solved(folder, model, "--resume"), 5.4)
