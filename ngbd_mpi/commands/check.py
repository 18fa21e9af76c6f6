"""`check`: report every mistake in a model, or say what was understood."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..errors import InputError
from ..ranks.team import stop_on_signal
from ..sources.loading import MODEL_HELP, load_target, named_model
from . import Context, parser_for

if TYPE_CHECKING:
    from ..ranks.team import Team, World
    from ..sources.target import Target


def main(arguments: list[str], context: Context) -> int:
    parser = parser_for("check", usage="%(prog)s MODEL [its flags]", epilog=MODEL_HELP)
    model, flags = named_model(parser.parse_known_args(arguments)[1])
    if model is None:
        parser.error("name the model to check")
    world = context.world

    from ..base.log import Log
    from ..gas.formats import describe_case
    from ..sources.gas_case import CaseTarget
    from ..spreadsheets.remarks import Caution, remarks_to

    log = Log(quiet=not world.leads)
    cautions: list[str] = []

    def note(text: str) -> None:
        if isinstance(text, Caution):  # they come last, where a long listing cannot hide them
            cautions.append(f"Warning: {text}")
        else:
            log.line(f"Note: {text}")

    with remarks_to(note):
        try:
            target = world.together(lambda: load_target(model, flags, "check"))
        except InputError:
            for caution in cautions:
                log.line(caution)
            raise
    if isinstance(target, CaseTarget):
        table = target.choice.scenarios
        lines = describe_case(target.case, target.scenarios, None if table is None else str(table))
    else:
        lines = _compile(world, target)
    verdict = "No mistakes found" + f", but see the warning{'s' * (len(cautions) > 1)}" * bool(
        cautions
    )
    if cause := world.once(target.plainest_cause):
        verdict = f"The files are in order, but no design can work: {cause.text}"
    world.once(stop_on_signal)
    log.line("\n".join([target.title or model, *lines, *cautions, f"{verdict}."]))
    return 0


def _compile(world: World, target: Target) -> list[str]:
    """Build and compile every scenario as a run would, and describe the outcome."""
    from ..algorithm.workers.assembly import assemble
    from ..algorithm.workers.worker import Worker
    from ..base.log import Log
    from ..options import Options
    from ..running.announcements import banner
    from ..subproblems.features import Features

    def describe(team: Team) -> list[str]:
        outline = assemble(target.problem, team, Log(quiet=False), None)
        # The banner's first and last lines are about the run, not the model.
        return banner(target, outline, Options(), world.size)[1:-1]

    return world.lead(describe, lambda link: Worker(target.problem, Features(), link))
