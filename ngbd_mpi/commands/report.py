"""`report`: write a run's HTML page and CSV files into its folder."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..base.log import Log
from ..errors import InputError
from ..sources.loading import label_of, load_stored, locate, named_model
from . import Context, parser_for

if TYPE_CHECKING:
    from ..sources.gas_case import CaseTarget

_HELP = """\
It writes report.html, design.csv, scenarios.csv and, for a gas case, flows.csv.

A gas case is read again from where it was; if it has moved, name it and its flags after DIR.
A Python module is never run."""


def main(arguments: list[str], context: Context) -> int:
    parser = parser_for("report", usage="%(prog)s DIR [MODEL [its flags]]", epilog=_HELP)
    parser.add_argument("folder", metavar="DIR", help="the run's folder")
    folder = Path(parser.parse_args(arguments[:1]).folder).resolve()
    if {"-h", "--help"} & set(arguments):
        parser.parse_args(["--help"])
    if arguments[1:2] and arguments[1].startswith("-"):
        parser.error(f"{arguments[1]} is not a flag of report; a model's flags follow its name")
    context.world.once(lambda: _report(folder, arguments[1:]))
    return 0


def _report(folder: Path, instead: list[str]) -> None:
    from ..report.folder import write_report
    from ..storage.folder import CHECKPOINT, LIVE, SUMMARY
    from ..storage.result import Result

    if not (folder / SUMMARY).exists() and any((folder / n).exists() for n in (LIVE, CHECKPOINT)):
        raise InputError(
            f"the run in {folder} has no result yet; wait for its end or, if it was killed, go on "
            "with --resume"
        )
    result, log = Result.read(folder), Log(quiet=False)
    title, target = folder.name, None
    if result.first_stage is not None:
        title, target = _model_of(folder, instead)
    written, warnings = write_report(folder, result, title, target)
    for warning in warnings:
        log.warn(warning)
    if result.first_stage is None:
        log.line("The run has no design, so there are no CSV files.")
    for path in written:
        log.line(f"Wrote {path}")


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
