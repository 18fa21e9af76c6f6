"""The headline ratios, each with both of its sides measured in this run."""

from __future__ import annotations

import argparse
import statistics

import charts
import measure
import reference


def figures(limit: float) -> dict[str, measure.Record]:
    def sarawak(number: int, points: int, *more: object, **how: int) -> measure.Record:
        return measure.run(f"sarawak{number}", "--points", points, *more, **how)

    textbook = ("--algorithm", "textbook", "--time-limit", limit)
    runs = {
        "sarawak1, 625": sarawak(1, 5, repeats=5),
        "sarawak1, 625, textbook": sarawak(1, 5, *textbook),
        "sarawak1, 14,641": sarawak(1, 11, repeats=3, verify=True),
        "sarawak1, 14,641, 3 ranks": sarawak(1, 11, ranks=3, repeats=3),
        "sarawak1, 194,481": sarawak(1, 21),
        "sarawak1, 194,481, 3 ranks": sarawak(1, 21, ranks=3, verify=True),
        "sarawak2, 1331": sarawak(2, 11, repeats=3),
        "sarawak2, 1331, 3 ranks": sarawak(2, 11, ranks=3, repeats=3, verify=True),
        "sarawak2, 1331, textbook": sarawak(2, 11, *textbook),
    }
    for label, points in (("sarawak1, 625", 5), ("sarawak1, 14,641", 11)):
        seconds = reference.yardstick("sarawak1", points, runs[label]["first_stage"])
        runs[f"{label}, yardstick"] = {"wall": seconds}
    for number in (1, 2):
        one = runs[f"sarawak{number}, 1"] = sarawak(number, 1, repeats=5)
        one["solving"] = one["seconds"]["total"] - one["seconds"]["build"]
        times = [
            reference.extensive_form([f"sarawak{number}", "--points", "1"], limit)["wall"]
            for _ in range(5)
        ]
        runs[f"sarawak{number}, 1, SCIP"] = {"wall": statistics.median(times)}
    return {label: measure.brief(runs[label]) for label in sorted(runs)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=45, help="seconds for a textbook run")
    measure.warm_up()
    runs = figures(parser.parse_args().limit)
    measure.store("targets", runs)
    labels = [
        f"{k}{' (stopped)' * (v.get('status', 'optimal') != 'optimal')}" for k, v in runs.items()
    ]
    for label, record in zip(labels, runs.values(), strict=True):
        print(f"{label:40} {record['wall']:8.2f} s")
    with charts.panels("targets", width=8) as (panel,):
        bars = panel.barh(labels, [record["wall"] for record in runs.values()], log=True)
        panel.bar_label(bars, fmt="%.3g", fontsize=8)
        panel.set_xlabel("seconds")
        panel.invert_yaxis()


if __name__ == "__main__":
    main()
