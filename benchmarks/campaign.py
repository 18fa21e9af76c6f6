"""Hunt for false certificates in generated process models, and in models written in other units."""

from __future__ import annotations

import argparse
import itertools
import math
import multiprocessing
import os
import statistics
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection, wait
from pathlib import Path

import measure

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))

from generators import changes, grid, judge, trials
from generators.constructs.trial import ConstructsTrial
from generators.solving import Answer
from generators.trials import Trial
from generators.writing import Sheet

COUNT = 5000
# Seconds that a worker has to start, and that a trial has beyond its solves' limits.
START, GRACE = 600, 20


@dataclass(frozen=True)
class Outcome:
    """`answers` is empty if the process was lost."""

    trial: Trial
    answers: list[Answer]
    faults: list[judge.Fault]

    def closed(self, limit: float) -> bool:
        return bool(self.answers) and all(a.closed and a.seconds <= limit for a in self.answers)


def warm_up() -> None:
    """Loading the solvers is no part of a model's time."""
    for family in trials.ABSTRACT[:2]:
        Trial(family, 0).run(limit=2)


def serve(pipe: Connection, limit: float, scratch: str) -> None:
    # Out of the terminal's group, since the solver would take Ctrl-C for a stop of one solve.
    os.setpgrp()
    tempfile.tempdir = scratch
    warm_up()
    pipe.send(None)
    while True:
        trial = pipe.recv()
        pipe.send(Outcome(trial, *trial.run(limit)))


class Worker:
    """A process that runs one trial at a time, so that a crash or a hang costs only that trial."""

    def __init__(self, limit: float, scratch: str) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=serve, args=(theirs, limit, scratch))
        self.process.start()
        theirs.close()
        self.limit, self.trial, self.deadline = limit, None, time.monotonic() + START

    def give(self, trial: Trial) -> None:
        self.trial = trial
        self.deadline = time.monotonic() + len(trial.changes) * self.limit + GRACE
        self.pipe.send(trial)

    def take(self) -> Outcome | None:
        """What has come, or else a crash. A worker that has just started sends None."""
        cause = f"no answer {GRACE} s after the limit"
        try:
            if self.pipe.poll():
                return self.pipe.recv()
        except (EOFError, OSError):
            self.process.join(5)
            cause = f"the process ended with code {self.process.exitcode}"
        self.end()
        if self.trial is None:
            raise SystemExit(f"A worker did not start: {cause}")
        return Outcome(self.trial, [], [judge.Fault("crash", self.trial.kind, cause)])

    def end(self) -> None:
        self.process.kill()
        self.process.join()


def outcomes(waiting: Iterator[Trial], limit: float, jobs: int) -> Iterator[Outcome]:
    with tempfile.TemporaryDirectory() as scratch:
        workers = [Worker(limit, scratch) for _ in range(jobs)]
        try:
            while workers:
                ready, now = wait([worker.pipe for worker in workers], 1), time.monotonic()
                for worker in [w for w in workers if w.pipe in ready or now > w.deadline]:
                    if outcome := worker.take():
                        yield outcome
                    if not worker.process.is_alive():
                        workers[workers.index(worker)] = Worker(limit, scratch)
                    elif trial := next(waiting, None):
                        worker.give(trial)
                    else:
                        worker.end()
                        workers.remove(worker)
        finally:
            for worker in workers:
                worker.end()


def announce(outcome: Outcome, limit: float) -> None:
    head = f"seed {outcome.trial.seed}, {outcome.trial.family.__name__}"
    for fault in outcome.faults:
        detail = " ".join(fault.detail.split())
        print(f"{head}, {fault.change}: {fault.kind.upper()}: {detail}", flush=True)
    for a in outcome.answers:
        if a.status not in judge.KINDS and not (a.closed and a.seconds <= limit):
            state = f"{a.note} after {a.seconds:.1f} s, between {a.bound:.7g} and {a.cost:.7g}"
            print(f"{head}, {a.change.kind}: open: {state}", flush=True)


def tally(done: list[Outcome], limit: float) -> measure.Record:
    """A model counts once for each kind of fault that it or its twin shows."""
    kinds = Counter(kind for o in done for kind in {fault.kind for fault in o.faults})
    twins = [o for o in done if len(o.answers) == 2]
    ratios = {
        o.trial.seed: o.answers[1].seconds / o.answers[0].seconds
        for o in twins
        if o.answers[0].closed and o.answers[1].status not in judge.KINDS
    }
    return {
        "models": len(done),
        "faults": {kind: kinds[kind] for kind in judge.KINDS},
        "closed": sum(o.closed(limit) for o in done) / len(done),
        "median_ratio": statistics.median(ratios.values()) if ratios else None,
        "worst_ratio": max(ratios.values(), default=None),
        "worst_ratio_seed": max(ratios, key=ratios.get, default=None),
    }


def summarize(done: list[Outcome], limit: float) -> measure.Record:
    def by(key):
        groups = itertools.groupby(sorted(done, key=key), key)
        return {name: tally(list(group), limit) for name, group in groups}

    return {
        "families": by(lambda outcome: outcome.trial.family.__name__),
        "changes": by(lambda outcome: outcome.trial.kind),
        "total": tally(done, limit),
    }


def print_table(figures: measure.Record) -> None:
    heads = ["models", *judge.KINDS, "closed", "median ratio", "worst ratio", "at seed"]

    def line(name: str, cells: Iterable[object]) -> None:
        aligned = (f"{cell:>{len(head)}}" for cell, head in zip(cells, heads, strict=True))
        print(f"{name:18}", *aligned, sep="  ")

    print()
    line("", heads)
    for rows in (figures["families"], figures["changes"], {"total": figures["total"]}):
        for name, row in rows.items():
            times = [""] * 3
            if row["worst_ratio"] is not None:
                ratios = f"{row['median_ratio']:.2f}", f"{row['worst_ratio']:.1f}"
                times = [*ratios, row["worst_ratio_seed"]]
            line(name, [row["models"], *row["faults"].values(), f"{row['closed']:.1%}", *times])
        print()


def explain(trial: Trial, limit: float) -> bool:
    """Run one trial in this process, with its model and the solver's log. True if it is sound."""
    model = trial.model()
    built = "from parameters" if model.from_parameters else "for each scenario"
    print(f"{trial}, in {', '.join(model.units)}, built {built}, with the risk {model.risk}")
    for name, data in model.scenarios.items():
        print(f"{name}: probability {model.probabilities[name]}, {data}")
    for change in trial.changes:
        print(f"\nThe {change.kind} model of s0, with the first stage {', '.join(model.design)}:")
        Sheet(model, "s0", change).pyomo.pprint()
    warm_up()
    answers, faults = trial.run(limit, quiet=False)
    point, cost = grid.search(model)
    print("\nAs costs to minimize, in the plain model's units:")
    print(f"grid: {cost:.9g} at {point}" if math.isfinite(cost) else "grid: no feasible point")
    for a in answers:
        print(f"{a.change.kind}: {a.status}, bound {a.bound:.9g}, {a.cost:.9g} at {a.point}")
    announce(Outcome(trial, answers, faults), limit)
    return not faults


def arguments() -> argparse.Namespace:
    families = [family.__name__ for family in (*trials.PROCESSES, *trials.ABSTRACT)]
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--count", type=int, default=COUNT, help="models")
    add("--first", type=int, default=0, metavar="SEED")
    add("--limit", type=float, default=10, help="seconds for each solve")
    add("--jobs", type=int, default=1, help="processes")
    add("--family", nargs="+", choices=families, help="skip the seeds of other families")
    add("--change", nargs="+", choices=["plain", *changes.KINDS], help="skip those of others")
    add(
        "--helped",
        action="store_true",
        help="start the heuristics and relaxators of a slow search at once",
    )
    add("--sizes", action="store_true", help="with continuous first stages and CVaR")
    add("--constructs", action="store_true", help="small models with logic, domains and sets")
    add("--seeds", type=int, nargs="+", metavar="SEED", help="run just these")
    add("--show", type=int, metavar="SEED", help="run one, with its model and the solver's log")
    add("--store", action="store_true", help="store the figures, as the whole campaign does")
    flags = parser.parse_args()
    if min(flags.count, flags.jobs, flags.limit) <= 0:
        parser.error("--count, --jobs and --limit must be positive")
    if flags.constructs and (flags.helped or flags.sizes or flags.family or flags.change):
        parser.error("--constructs goes without --helped, --sizes, --family and --change")
    if flags.change == ["plain"] and flags.family:
        if not {family.__name__ for family in trials.PROCESSES} & set(flags.family):
            parser.error("abstract models always come with a change")
    return flags


def main() -> int:
    flags = arguments()
    draw = trials.sized_trial if flags.sizes else trials.trial
    if flags.constructs:
        draw = ConstructsTrial
    if flags.show is not None and flags.constructs:
        outcome = Outcome(trial := draw(flags.show), *trial.run(flags.limit, quiet=False))
        announce(outcome, flags.limit)
        return int(bool(outcome.faults))
    if flags.show is not None:
        return int(not explain(replace(draw(flags.show), with_help=flags.helped), flags.limit))
    chosen = (
        replace(trial, with_help=flags.helped)
        for trial in map(draw, flags.seeds or itertools.count(flags.first))
        if not flags.family or trial.family.__name__ in flags.family
        if not flags.change or trial.kind in flags.change
    )
    done, start, interrupted = [], time.perf_counter(), False
    try:
        for outcome in outcomes(itertools.islice(chosen, flags.count), flags.limit, flags.jobs):
            announce(outcome, flags.limit)
            done.append(outcome)
    except KeyboardInterrupt:
        interrupted = True
    if not done:
        raise SystemExit("No model was run")
    figures, wall = summarize(done, flags.limit), time.perf_counter() - start
    print_table(figures)
    faulty = sorted(outcome.trial.seed for outcome in done if outcome.faults)
    solving = sum(answer.seconds for outcome in done for answer in outcome.answers)
    print(f"{len(done)} models in {wall:.0f} s, with {solving:.0f} s of solves.")
    print(f"Seeds with faults: {' '.join(map(str, faulty)) or 'none'}")
    whole = len(done) == COUNT and not (flags.family or flags.change or flags.seeds)
    if (flags.store or whole) and not interrupted:
        measure.store(
            "campaign"
            + "-sizes" * flags.sizes
            + "-constructs" * flags.constructs
            + "-helped" * flags.helped,
            figures | {"limit": flags.limit, "wall": wall, "faulty": faulty},
        )
    return 130 if interrupted else int(bool(faulty))


if __name__ == "__main__":
    sys.exit(main())
