"""`evaluate`: the value of a given design on any scenarios."""

from __future__ import annotations

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..base.log import Log, measured, percent
from ..base.phrases import count, listing
from ..errors import InputError
from ..running.announcements import risk_lines
from ..sources.loading import MODEL_HELP, load_stored, load_target, named_model
from . import STUDY_OPTIONS, Context, add_options, options_of, parser_for
from .outputs import output_file, save_figures

if TYPE_CHECKING:
    from ..compiler.structure import FirstStage
    from ..ranks.team import World
    from ..sources.target import Target
    from ..studies.appraisal import Appraisal
    from ..studies.limit import Limit

_UNMET_SECONDS = 20.0


def main(arguments: list[str], context: Context) -> int:
    parser = parser_for("evaluate", usage="%(prog)s DESIGN [MODEL] [options]", epilog=MODEL_HELP)
    parser.add_argument(
        "design", metavar="DESIGN", type=Path, help="a run's folder or a design table"
    )
    parser.add_argument(
        "--csv", type=output_file, metavar="FILE", help="save each scenario's value"
    )
    parser.add_argument("--json", type=output_file, metavar="FILE", help="save the figures")
    add_options(parser, STUDY_OPTIONS)
    parsed, rest = parser.parse_known_args(arguments)
    path, options, world = parsed.design.resolve(), options_of(parsed), context.world

    from ..studies.appraisal import appraise
    from ..studies.limit import Limit, OutOfTime

    target = world.together(lambda: _load(path, rest))
    log, limit = Log(options.quiet or not world.leads), Limit(options.time_limit, context.started)
    design, limited = partial(_read, path, target), options.time_limit is not None
    try:
        found = appraise(
            world, target, design, options, None, limit, limited, target.names_constraints
        )
    except OutOfTime:
        log.line("Stopped at the time limit, before the scenarios were built: all are open.")
        world.once(lambda: _save_nothing(target, parsed.csv, parsed.json))
        return 3
    for line in [*target.describe(found.design), "", *_describe(target, found)]:
        log.line(line)
    world.once(lambda: _save(target, found, parsed.csv, parsed.json))
    if found.infeasible.any():
        for line in _unmet(world, target, found, limit):
            log.line(line)
    if found.infeasible.any() and not found.out_of_time:
        return 4
    return 3 if (found.unresolved | found.loose).any() else 0


def _load(path: Path, rest: list[str]) -> Target:
    from ..storage.folder import SOLUTION

    if not path.exists():
        raise InputError(f"{path} is neither a run's folder nor a design table")
    model, flags = named_model(rest)
    if model is not None:
        return load_target(model, flags, "evaluate")
    folder = path if path.is_dir() else path.parent
    if not (path.is_dir() or (folder / SOLUTION).exists()):
        raise InputError(f"{path} is not in a run's folder; name its model after it")
    return load_stored(folder, rest)


def _read(path: Path, target: Target, stage: FirstStage) -> dict[str, float]:
    from ..spreadsheets.design_table import read_design
    from ..storage.result import Result

    if path.is_dir():
        if (design := Result.read(path).first_stage) is None:
            raise InputError(f"the run in {path} found no design")
        return design
    labels = target.labels()
    variables = {labels.get(variable.name, variable.name): variable for variable in stage.variables}
    values = read_design(
        path, {label: (v.lower, v.upper, v.is_whole) for label, v in variables.items()}
    )
    return {variable.name: values[label] for label, variable in variables.items()}


def _names(target: Target, where: Any) -> list[str]:
    return [str(target.problem.scenarios[index]) for index in where.nonzero()[0].tolist()]


def _describe(target: Target, found: Appraisal) -> list[str]:
    amount, spread = target.amount, found.spread()
    lines = [f"On {count(len(target.problem), 'scenario')} of {target.title}:"]
    if found.out_of_time:
        lines.insert(0, "Stopped at the time limit: the design's value is open.")
    for what, where in (
        ("Infeasible", found.infeasible),
        ("Unresolved", found.unresolved),
        ("Gap left open", found.loose),
    ):
        if where.any():
            chance, names = (
                percent(found.probabilities[where].sum()),
                listing(_names(target, where)),
            )
            lines.append(
                f"{what} in {count(where.sum(), 'scenario')}, of probability {chance}: {names}"
            )
    if found.conflict is not None and found.conflict["constraints"]:
        names = listing(found.conflict["constraints"])
        lines.append(f"Scenario {found.conflict['scenario']} cannot meet these together: {names}")
    if found.expected is not None:
        proof = f"proven bound {amount(found.bound)}"
        lines.append(f"{target.objective_name}: {amount(found.expected)} ({proof})")
        lines += risk_lines(risk, target) if (risk := found.under(target.risk)) else []
        lines.append("Feasible in every scenario.")
    elif spread:
        lines.append(f"Over the other scenarios alone, with a mean of {amount(spread['mean'])}:")
    if spread and found.loose.any():
        lines.append("Where the gap is open, the value is the best found, and may be improved.")
    if spread:
        marks = {k.replace("p", "") + "%" * (k[0] == "p"): v for k, v in list(spread.items())[2:-1]}
        lines.append(
            f"Distribution{f', in {target.unit}' * bool(target.unit)}: "
            + ", ".join(f"{k} {measured(v, '')}" for k, v in marks.items())
        )
        lines.append(f"Standard deviation: {measured(spread['sd'], target.unit, 4)}")
        if target.outcome != "cost":
            loss = "a loss" if found.maximize else "a net cost"
            lines.append(f"Chance of {loss}: {percent(spread['chance_of_loss'])}")
    return lines


def _unmet(world: World, target: Target, found: Appraisal, limit: Limit) -> list[str]:
    import numpy as np

    from ..studies.limit import OutOfTime
    from ..studies.shortfall import shortfalls_at

    if (whole := world.together(lambda: target.shortfall("demand"))) is None:
        return []
    step = limit.part(_UNMET_SECONDS)
    try:
        values = shortfalls_at(world, whole, found.design, step)
    except OutOfTime:
        return []
    if np.isnan(values).all() and not target.names_constraints:
        return [
            "No operation was found even with no demand. Check for two diameters of one pipe, "
            "parts that go together, and pressure limits that a new link joins."
        ]
    values = np.nan_to_num(values)
    most, name = (
        measured(values.max(), whole.unit, 4),
        target.problem.scenarios[int(values.argmax())],
    )
    return [f"The most unmet demand found is {most}, in scenario {name}."] * bool(values.any())


def _save(target: Target, found: Appraisal, table: Path | None, figures: Path | None) -> None:
    if table is not None:
        states = [
            "infeasible" if no else "unresolved" if unknown else "gap_open" if loose else "feasible"
            for no, unknown, loose in zip(
                found.infeasible, found.unresolved, found.loose, strict=True
            )
        ]
        _save_table(table, target, found.probabilities.tolist(), states, found.values.tolist())
    record = {
        "first_stage": found.design,
        "scenarios": len(target.problem),
        "objective": found.expected,
        "bound": found.bound,
        "distribution": found.spread(),
        **({} if target.risk is None else {"risk": found.under(target.risk)}),
        "infeasible": _names(target, found.infeasible),
        "unresolved": _names(target, found.unresolved),
        "gap_open": _names(target, found.loose),
        "stop_reason": "time_limit" if found.out_of_time else None,
    }
    save_figures(figures, record)


def _save_nothing(target: Target, table: Path | None, figures: Path | None) -> None:
    """The files are written all the same, so that older ones are not taken for the answer."""
    names = [str(name) for name in target.problem.scenarios]
    if table is not None:
        unknown = [math.nan] * len(names)
        _save_table(table, target, unknown, ["unresolved"] * len(names), unknown)
    record: dict[str, Any] = {
        "first_stage": None,
        "scenarios": len(names),
        "objective": None,
        "bound": None,
        "distribution": {},
        "infeasible": [],
        "unresolved": names,
        "gap_open": [],
        "stop_reason": "time_limit",
    }
    save_figures(figures, record)


def _save_table(path: Path, target: Target, *columns: list[Any]) -> None:
    from ..report.csv_files import write_csv

    parameters = target.population.parameters or []
    values = target.draws.values.T.tolist() if parameters else []
    header = ["scenario", "probability", "status", "value", *parameters]
    write_csv(path, header, zip(target.problem.scenarios, *columns, *values, strict=True))
