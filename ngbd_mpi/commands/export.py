"""`export`: the deterministic equivalent as an .nl file, for any other solver."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path

from ..base.log import Log
from ..base.phrases import count
from ..errors import InputError
from ..ranks.team import stop_on_signal
from ..sources.loading import MODEL_HELP, label_of, load_target, split_model
from . import Context, parser_for
from .outputs import output_file

MOST_SCENARIOS = 20_000


def main(arguments: list[str], context: Context) -> int:
    parser = parser_for("export", usage="%(prog)s [MODEL] [options]", epilog=MODEL_HELP)
    parser.add_argument("--out", type=output_file, metavar="FILE", help="MODEL.nl by default")
    parsed, rest = parser.parse_known_args(arguments)
    model, flags = split_model(rest)
    path = parsed.out or Path(f"{label_of(model)}.nl")
    if path.suffix != ".nl":
        raise InputError(f"--out is {path}; give a name that ends in .nl")
    context.world.once(lambda: _export(model, flags, path))
    return 0


def _export(model: str, flags: list[str], path: Path) -> None:
    from ..sources.averse import averse

    target, log = load_target(model, flags, "export"), Log(quiet=False)
    problem = target.problem if target.risk is None else averse(target.problem, target.risk)
    if len(problem) > MOST_SCENARIOS:
        raise InputError(
            f"{len(problem):,} scenarios pass the limit of {MOST_SCENARIOS:,} for one file; "
            "choose fewer, for example with --reduce"
        )
    import pyomo.environ  # noqa: F401  (registers the .nl writer)

    from ..base.files import writing
    from ..checking.equivalent import deterministic_equivalent

    def on_progress(done: int) -> None:
        stop_on_signal()
        log.progress("building scenarios", done, len(problem))

    whole = deterministic_equivalent(problem, on_progress)
    with writing(path), tempfile.TemporaryDirectory(dir=path.parent, prefix=".") as aside:
        whole.write(str(Path(aside, path.name)), io_options={"symbolic_solver_labels": True})
        for part in Path(aside).iterdir():
            os.replace(part, path.parent / part.name)
    log.line(f"Wrote {count(len(problem), 'scenario')} to {path}, with its names in .row and .col")
