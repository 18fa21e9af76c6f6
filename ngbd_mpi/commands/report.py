"""`report`: write a run's HTML page and CSV files into its folder."""

from __future__ import annotations

import dataclasses
import math
from pathlib import Path
from typing import TYPE_CHECKING

from ..base.log import Log
from ..errors import InputError
from ..sources.loading import label_of, load_stored, locate, named_model
from . import Context, parser_for

if TYPE_CHECKING:
    from ..base.arrays import Floats
    from ..checking.alternatives import Alternatives
    from ..ranks.team import World
    from ..sources.gas_case import CaseTarget
    from ..storage.result import Result

_HELP = """\
It writes report.html, design.csv, scenarios.csv and, for a gas case, flows.csv. If it finds a
design that beats the run's, it saves that as better.csv.

A gas case is read again from where it was; if it has moved, name it and its flags after DIR.
A Python module is never run."""
_MOST_MET = 200


def main(arguments: list[str], context: Context) -> int:
    usage = "%(prog)s DIR [MODEL [its flags]] [--time-limit S]"
    parser = parser_for("report", usage=usage, epilog=_HELP)
    parser.add_argument("folder", metavar="DIR", help="the run's folder")
    parser.add_argument(
        "--time-limit",
        type=float,
        default=120.0,
        metavar="S",
        help="for valuing a gas case's other designs; 0 leaves them out (default: 120)",
    )
    parsed, instead = parser.parse_known_args(arguments)
    if instead and instead[0].startswith("-"):
        parser.error(f"{instead[0]} is not a flag of report; a model's flags follow its name")
    if not 0 <= parsed.time_limit < math.inf:
        parser.error("--time-limit must be a number of seconds, from 0 up")
    folder, world = Path(parsed.folder).resolve(), context.world

    from ..report.folder import check_run, write_report

    result, title, target = world.once(lambda: _result(folder)), folder.name, None
    if result.first_stage is not None:
        title, target = world.together(lambda: _model_of(folder, instead))
    doubts, others = world.once(lambda: check_run(folder, result, target)), None
    if target is not None and parsed.time_limit and result.first_stage:
        result, others = _studied(world, folder, target, result, parsed.time_limit)

    def write() -> None:
        log = Log(quiet=False)
        written, warnings = write_report(folder, result, title, target, doubts, others)
        for warning in warnings:
            log.warn(warning)
        if result.first_stage is None:
            log.line("The run has no design, so there are no CSV files.")
        for path in written:
            log.line(f"Wrote {path}")

    world.once(write)
    return 0


def _result(folder: Path) -> Result:
    from ..storage.folder import CHECKPOINT, LIVE, SUMMARY
    from ..storage.result import Result

    if not (folder / SUMMARY).exists() and any((folder / n).exists() for n in (LIVE, CHECKPOINT)):
        raise InputError(
            f"the run in {folder} has no result yet; wait for its end or, if it was killed, go on "
            "with --resume"
        )
    return Result.read(folder)


def _studied(
    world: World, folder: Path, target: CaseTarget, result: Result, seconds: float
) -> tuple[Result, Alternatives]:
    """Other designs are valued, and the run's is tried at the extremes if that is still open."""
    from ..storage.checkpoint import Met, designs_met
    from ..storage.solution import reading_solution
    from ..studies.alternatives import Study, find_alternatives
    from ..studies.extremes import try_extremes
    from ..studies.limit import UNLIMITED

    def read() -> tuple[Floats, list[Met]]:
        with reading_solution(folder) as root:
            return root["objective"][()], designs_met(folder, _MOST_MET)

    Log(quiet=not world.leads).line(f"Valuing other designs, for up to {seconds:g} s")
    limit, known = UNLIMITED.part(seconds), result.extremes
    if known is None or (known["open"] and not known["failed"]):
        found = try_extremes(world, target, result.first_stage or {}, limit.part(math.inf, 1 / 6))
        result = dataclasses.replace(result, extremes=found)
    return result, find_alternatives(Study(world, target, result, *world.once(read), limit))


def _model_of(folder: Path, instead: list[str]) -> tuple[str, CaseTarget | None]:
    """The page's title, and the run's gas case if it has one."""
    from ..sources.gas_case import CaseTarget
    from ..storage.hdf5 import get_record
    from ..storage.solution import reading_solution

    with reading_solution(folder) as root:
        model, is_case = get_record(root, "source").get("model"), "tables/flow" in root
    if named := named_model(instead)[0]:
        model = named
        was_case, is_case = is_case, locate(model).suffix.lower() != ".py"
        if was_case and not is_case:
            raise InputError(f"the run in {folder} is of a gas case, and {model} is a module")
    if not (model and is_case):
        return label_of(model) if model else folder.name, None
    target = load_stored(folder, instead)
    assert isinstance(target, CaseTarget)
    return target.title, target
