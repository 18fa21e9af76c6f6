"""`check`: report every mistake in a model, or say what was understood."""

from __future__ import annotations

from typing import TYPE_CHECKING

from . import Context, Parser
from .models import MODEL_HELP, load_target, named_model

if TYPE_CHECKING:
    from ..target import Target
    from ..team import Team, World


def main(arguments: list[str], context: Context) -> int:
    parser = Parser("check", usage="%(prog)s MODEL [its flags]", epilog=MODEL_HELP)
    model, flags = named_model(parser.parse_known_args(arguments)[1])
    if model is None:
        parser.error("name the model to check")
    world = context.world

    from ..gas.summary import describe_case
    from ..log import Log
    from ..spreadsheets.remarks import remarks_to
    from .cases import CaseTarget

    log = Log(quiet=not world.leads)
    with remarks_to(lambda text: log.line(f"Note: {text}")):
        target = world.together(lambda: load_target(model, flags, "check"))
    if isinstance(target, CaseTarget):
        table = target.choice.scenarios
        lines = describe_case(target.case, target.scenarios, None if table is None else str(table))
    else:
        lines = _compile(world, target)
    log.line("\n".join([target.title or model, *lines, "No mistakes found."]))
    return 0


def _compile(world: World, target: Target) -> list[str]:
    """Build and compile every scenario as a run would, and describe the outcome."""
    from ..algorithm.assembly import assemble
    from ..algorithm.worker import Worker
    from ..features import Features
    from ..log import Log
    from ..options import Options
    from ..words import banner

    def describe(team: Team) -> list[str]:
        outline = assemble(target.problem, team, Log(quiet=False), None)
        # The banner's first and last lines are about the run, not the model.
        return banner(target, outline, Options(), world.size)[1:-1]

    return world.lead(describe, lambda link: Worker(target.problem, Features(), link))
