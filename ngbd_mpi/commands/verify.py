"""`verify`: check a run's solution against the user's own models."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..sources.loading import STORED_HELP, load_stored
from . import Context, parser_for

if TYPE_CHECKING:
    from ..base.log import Log
    from ..checking.verification import Finding
    from ..ranks.team import World
    from ..sources.target import Target

_SCOPE = "This checks the solution, and not the bound: it does not show that none is better."
_REBUILT = 3  # scenarios, to tell a wrong solution from a model that does not repeat


def main(arguments: list[str], context: Context) -> int:
    epilog = f"{_SCOPE}\n\n{STORED_HELP}"
    parser = parser_for("verify", usage="%(prog)s DIR [MODEL [its flags]]", epilog=epilog)
    parser.add_argument("folder", metavar="DIR", help="the run's folder")
    folder = Path(parser.parse_args(arguments[:1]).folder).resolve()
    world = context.world

    from ..base.log import Log, number
    from ..base.phrases import count
    from ..checking.verification import TOLERANCE

    log = Log(quiet=not world.leads)
    target = world.together(lambda: _load(folder, arguments[1:]))
    found = _verify(world, target, folder, log)
    worst = found.worst
    log.line(f"Checked {count(found.scenarios, 'scenario')} of {target.title}")
    log.line(
        f"Worst violation: {worst.amount:.3g}, or {worst.share:.3g} of its largest term, in "
        f"{worst.what} of scenario {worst.scenario}; the tolerance is {TOLERANCE:g}"
        if worst.share
        else "Worst violation: none"
    )
    log.line(f"Recomputed objective: {number(found.objective)}")
    for text in found.mismatches:
        log.line(f"Mismatch: {text}")
    log.line(_SCOPE)
    if found.passed:
        log.line("Verified.")
        return 0
    if doubt := world.once(lambda: _unrepeatable(target)):
        log.line(doubt)
    log.line("FAILED: this is not the solution that it claims.")
    return 1


def _load(folder: Path, instead: list[str]) -> Target:
    from ..storage.hdf5 import get_texts
    from ..storage.solution import reading_solution

    target = load_stored(folder, instead)
    if isinstance(target.problem.scenarios, range):
        return target
    with reading_solution(folder) as root:
        stored = get_texts(root, "scenario_names")
    names = [str(name) for name in target.problem.scenarios]
    if names != stored and set(names) == set(stored):
        raise InputError(
            f"the model has the scenarios of {folder} in another order; a set has another order "
            "in each process, so pass sorted(names), and solve again"
        )
    return target


def _verify(world: World, target: Target, folder: Path, log: Log) -> Finding:
    """Models that depend on the process, or on those built before, hold only on one rank.

    So a failure on many ranks is tried again on the first, which has built nothing yet.
    """
    from ..checking.verification import verify
    from ..ranks.team import World

    if world.size > 1:
        with suppress(InputError):  # one rank meets it too, if it is the model's fault
            if (found := verify(world, target, folder, log)).passed:
                return found
        log.line("Checking again on one rank, in case the models depend on the number of ranks.")
    return world.once(lambda: verify(World(), target, folder, log))


def _unrepeatable(target: Target) -> str:
    """A note, if the models that were checked may not be those that were solved."""
    from ..algorithm.workers.agreement import OWN_SEEDS, repeatable

    if target.problem._template is None:
        build = repeatable(target.problem._build)
        for name in [*target.problem.scenarios[:_REBUILT]] * 2:
            try:
                build(name)
            except Exception:  # it was built before, so any failure now shows a state
                return (
                    f"Scenario {name} is another model each time that it is built, so the run may "
                    f"have solved other data; {OWN_SEEDS}."
                )
    return ""
