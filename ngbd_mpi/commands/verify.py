"""`verify`: check a run's solution against the user's own models."""

from __future__ import annotations

from pathlib import Path

from . import Context, Parser
from .models import STORED_HELP, load_stored


def main(arguments: list[str], context: Context) -> int:
    parser = Parser("verify", usage="%(prog)s DIR [MODEL [its flags]]", epilog=STORED_HELP)
    parser.add_argument("folder", metavar="DIR", help="the run's folder")
    folder = Path(parser.parse_args(arguments[:1]).folder).resolve()
    world = context.world

    from ..log import Log, number
    from ..verification import TOLERANCE, verify
    from ..words import count

    log = Log(quiet=not world.leads)
    target = world.together(lambda: load_stored(folder, arguments[1:]))
    found = verify(world, target, folder, log)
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
    log.line("Verified." if found.passed else "FAILED: this is not the solution that it claims.")
    return 0 if found.passed else 1
