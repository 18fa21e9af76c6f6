"""The known optima of the bundled cases. models/README.md gives their sources."""

import h5py
import numpy as np
import pytest
from cli_support import assert_optimum, cli, solved, summary
from gas_support import MODELS

from ngbd_mpi import gas

PROBLEM_1 = [
    ("sarawak1-m1", 1, 32445.405, 21410),
    ("sarawak1-m1", 5, 32240.604, 21526),
    ("sarawak1-m1", 16, 32271.218, 21526),
    ("sarawak1-m1", 81, 32273.004, 21526),
    ("sarawak1", 1, 22280.10, 20676),
    ("sarawak1", 2, 21669.43, 21256),
    ("sarawak1", 3, 21691.65, 21236),
    ("sarawak1", 4, 21699.46, 21236),
    ("sarawak1", 5, 21704.55, 21236),
]


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize(("name", "points", "npv", "capital"), PROBLEM_1)
def test_problem_1(tmp_path, name, points, npv, capital, ranks):
    record = solved(tmp_path, name, "--points", points, ranks=ranks)
    assert_optimum(record, npv)
    assert record["ranks"] == ranks
    case = gas.read_case(MODELS / f"{name}.toml")
    assert gas.capital(case, gas.grid(case, points), record["first_stage"]) == capital


@pytest.mark.parametrize("flags", [("--algorithm", "textbook"), ("--formulation", "split")])
def test_the_papers_algorithm_and_formulation(tmp_path, flags):
    assert_optimum(solved(tmp_path, "sarawak1-m1", "--points", 5, *flags), 32240.604)


def test_the_default_run_tells_its_design_and_stores_every_scenario(tmp_path):
    log = cli("run", cwd=tmp_path).stdout
    (folder,) = (tmp_path / "runs").iterdir()
    assert_optimum(summary(folder), 21691.65)
    for words in ("81 scenarios", "incumbent", "New sources", "Capital: 21,236", "Expected NPV"):
        assert words in log
    with h5py.File(folder / "solution.h5") as root:
        expected = root["probabilities"][()] @ root["objective"][()]
        assert expected == pytest.approx(summary(folder)["objective"])
        assert root["tables/flow/values"].shape == (81, 34)
        units = root["tables/quality/co2/labels"].asstr()[()].tolist()
        limit = {unit.name: unit for unit in gas.read_case(MODELS / "sarawak1.toml").units}
        for name in ("LNG1", "LNG2", "LNG3"):
            co2 = root["tables/quality/co2/values"][:, units.index(name)]
            assert np.nanmax(co2) <= limit[name].numbers["max_co2"] + 1e-8
