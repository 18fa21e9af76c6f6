"""Spare and slow workers, against the answer of one rank."""

import h5py
import numpy as np
import pytest
from cli_support import MODULES, assert_optimum, cli, solved, tuned

from ngbd_mpi.ranks.partition import Partition

HELPED = {"HELP_AFTER": -1e9, "FULL_HELP_AFTER": 1e-9, "EXTENSIVE_ENTRIES": 0, "SCIP_ENTRIES": 0}


def seconds_by_rank(folder):
    with h5py.File(folder / "solution.h5") as root:
        labels, values = root["rank_seconds/labels"].asstr()[()], root["rank_seconds/values"][()]
    return dict(zip(labels, values.T, strict=True))


@pytest.mark.parametrize("scenarios", [1, 5, 40, 2039, 5000, 30_000])
@pytest.mark.parametrize("workers", [1, 2, 63, 3000])
def test_each_scenario_has_one_owner_and_the_shares_are_even(scenarios, workers):
    partition = Partition(scenarios)
    owners = partition.owners(np.ones(workers))
    counts = np.bincount(owners, minlength=workers)
    assert len(counts) == workers and counts.max() - counts.min() <= 1
    owned = np.concatenate([partition.owned(k, workers) for k in np.unique(owners)[:70]])
    assert len(set(owned)) == len(owned) and (workers > 70 or len(owned) == scenarios)


def test_two_ranks_both_solve_scenarios(tmp_path):
    solved(tmp_path, "sarawak1", "--points", 5, ranks=2)
    assert (seconds_by_rank(tmp_path)["bounding"] > 0).all()


def test_spare_workers_share_designs_and_subtrees(tmp_path):
    model = MODULES / "arcs.py", "--nodes", 8, "--count", 2
    optimum = solved(tmp_path / "one", *model)["objective"]
    record = tuned(tmp_path / "many", HELPED, *model, ranks=7)
    assert_optimum(record, optimum, digits=1e-4 * optimum)
    assert (seconds_by_rank(tmp_path / "many")["bounding"][1:] > 0).all()
    cli("verify", tmp_path / "many")


def test_spare_workers_price_other_boxes(tmp_path):
    model = "pooling_contracts", "--num-scens", 3
    optimum = solved(tmp_path / "one", *model)["objective"]
    assert_optimum(solved(tmp_path / "many", *model, ranks=7), optimum, digits=1e-4 * abs(optimum))


def test_a_slow_worker_hands_shards_to_the_others(tmp_path):
    model = "sarawak1", "--points", 6
    optimum = solved(tmp_path / "one", *model)["objective"]
    record = tuned(tmp_path / "many", {"slow": 2, "WASTED_SECONDS": 0.05}, *model, ranks=3)
    assert record["counts"]["rebalancings"] > 0
    assert_optimum(record, optimum, digits=1e-4 * optimum)
    cli("verify", tmp_path / "many")
