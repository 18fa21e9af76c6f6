"""Runs across three hosts, with a delay between them: `make test-hosts`."""

import signal
import tempfile
from pathlib import Path

import pytest
from cli_support import assert_optimum, cli, finish, kill_all, live, solved, summary, wait_for
from namespaces import private_hosts

from ngbd_mpi.storage.checkpoint import peek_checkpoint

ALL = {"ash": 2, "elm": 2, "oak": 1}
MODEL = "sarawak1", "--points", 16  # large enough for the workers to write their own files


@pytest.fixture(scope="module")
def hosts():
    with private_hosts(list(ALL)) as made:
        yield made


@pytest.fixture(scope="module")
def optimum():
    with tempfile.TemporaryDirectory() as folder:
        return solved(Path(folder), *MODEL)["objective"]


def solve_on(hosts, ranks, folder, *more):
    done = finish(hosts.start(ranks, "run", *MODEL, "--out", folder, *more))
    assert done.returncode == 0, done.stdout + done.stderr
    cli("verify", folder)
    return done.stdout


def test_several_hosts_give_the_answer_of_one_rank(hosts, optimum):
    folder = hosts.home / "whole"
    solve_on(hosts, ALL, folder)
    assert_optimum(summary(folder), optimum, digits=0.1)
    assert summary(folder)["ranks"] == 5 and (folder / "solution-parts").is_dir()
    for name in ALL:
        assert hosts.bytes_sent(name) > 100_000
        assert list((hosts.home / name / "cache").rglob("kernel-*"))


def test_a_host_need_not_see_the_runs_folder(hosts, optimum):
    (folder := hosts.home / "hidden").mkdir()
    (note := hosts.home / "oak" / "hidden").write_text(str(folder))
    try:
        solve_on(hosts, ALL, folder)
    finally:
        note.unlink()
    assert_optimum(summary(folder), optimum, digits=0.1)
    assert not (folder / "solution-parts").exists()


def test_a_host_vanishes_and_the_run_resumes_on_fewer(hosts, optimum):
    folder = hosts.home / "lost"
    job = hosts.start(ALL, "run", *MODEL, "--out", folder, "--checkpoint-every", 0.2)
    try:
        before = wait_for(
            lambda: (saved := peek_checkpoint(folder)) and saved["iteration"] > 3 and saved
        )
        hosts.set_link("elm", "down")
        first = wait_for(lambda: live(folder).get("process"))
        next(p for p in hosts.processes("ash") if p.pid == first).send_signal(signal.SIGTERM)
        wait_for((folder / "summary.json").exists, 30)
    finally:
        kill_all(job)
        job.communicate()
        hosts.set_link("elm", "up")
    stopped = summary(folder)
    assert stopped["stop_reason"] == "signal" and optimum <= stopped["bound"] <= before["bound"]
    assert "Resuming from" in solve_on(hosts, {"ash": 1, "oak": 2}, folder, "--resume")
    assert_optimum(summary(folder), optimum, digits=0.1)
