"""Kills a random rank at random moments. `NGBD_MPI_SOAK_KILLS` says how often."""

import contextlib
import itertools
import os
import random
import re
import time

import psutil
from cli_support import assert_optimum, finish, kill_all, ranks_of, solved, start, summary

from ngbd_mpi.storage.checkpoint import peek_checkpoint

CASES = [
    (("sarawak1", "--points", 5, "--formulation", "split"), 21704.55),
    (("sarawak2", "--points", 11), 7190.75),
    (("sarawak1_plain", "--points", 16, "--m1-only"), 32271.218),
]
INTERVAL = 0.2
ROW = re.compile(r"^ +\d+ +([\d.]+) ", re.MULTILINE)


def run_and_kill(rng, arguments, folder, ranks):
    """Returns the log, or None if the run finished first."""
    flags = ("--out", folder, "--resume", "--checkpoint-every", INTERVAL)
    process = start("-m", "ngbd_mpi", "run", *arguments, *flags, ranks=ranks)
    try:
        # Most kills come during the search, which begins after the banner's blank line.
        while rng.random() > 0.02 and process.stdout.readline().strip():
            pass
        time.sleep(rng.uniform(0, 2))
        with contextlib.suppress(psutil.NoSuchProcess, IndexError):
            rng.choice(ranks_of(process)).kill()
        done = finish(process, 60)
    finally:
        kill_all(process)
    assert "error: " not in done.stderr, done.stderr
    return None if done.returncode == 0 else done.stdout


def test_killed_runs_reach_the_optimum(tmp_path):
    rng, wanted = random.Random(0), int(os.environ.get("NGBD_MPI_SOAK_KILLS", 4))
    kills, ranks, losses = 0, 0, [0.0]
    for solves, (arguments, optimum) in enumerate(itertools.cycle(CASES), 1):
        folder, before = tmp_path / str(solves), None
        while kills < wanted:
            ranks = rng.choice([count for count in (1, 2, 3, 4) if count != ranks])
            log = run_and_kill(rng, arguments, folder, ranks)
            if log is None:
                break
            kills, saved = kills + 1, peek_checkpoint(folder)
            if saved is None:
                assert before is None
                continue
            assert saved["objective"] - 0.006 <= optimum <= saved["bound"] + 0.006
            if before is not None:
                assert saved["iteration"] >= before["iteration"]
                assert (
                    saved["bound"] <= before["bound"] and saved["objective"] >= before["objective"]
                )
            # Only the step in hand may be overdue. A second allows for writing the checkpoint.
            rows = [float(seconds) for seconds in ROW.findall(log)]
            times = [seconds - max(saved["seconds"], rows[0]) for seconds in rows]
            assert sum(late > INTERVAL + 1.0 for late in times) <= 1, times
            losses.append(max(times, default=0.0))
            before = saved
        else:
            solved(folder, *arguments, "--resume")
        assert_optimum(summary(folder), optimum)
        if kills >= wanted:
            break
    print(f"{kills} kills in {solves} solves; at most {max(losses):.2f} s of logged work lost")
