"""Writes a run's report into its folder."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..base.files import replacing, writing
from ..checking.alternatives import Alternatives
from ..errors import InputError
from ..gas.transmission.case import Transmission
from ..running.announcements import extremes_lines
from ..sources.gas_case import CaseTarget
from ..storage.checkpoint import designs_met
from ..storage.result import Result
from ..storage.solution import reading_solution
from .csv_files import write_design
from .exports import write_flows, write_scenarios
from .gas.decision import BETTER
from .gas.matching import require_match
from .gas.sections import GasSections
from .gas.spreads import spreads
from .page import solved_page, unsolved_page
from .stored import Stored, checkpoint_history, checkpoint_labels, read_confidence
from .transmission.sections import TransmissionSections

_MOST_MET = 4
PAGE, DESIGN, FLOWS, SCENARIOS = "report.html", "design.csv", "flows.csv", "scenarios.csv"


def check_run(folder: Path, result: Result, target: CaseTarget | None) -> list[str]:
    """Refuses files or a case that do not belong together. Returns the doubts that remain."""
    if result.first_stage is None:
        return []
    with reading_solution(folder) as root:
        stored = Stored(root, target.tables if target else None)
        if stored.first_stage != result.first_stage:
            raise InputError(
                f"the summary and the solution in {folder} hold different designs; run again "
                "with --resume to rewrite them"
            )
        return [] if target is None else require_match(target, stored, folder)


def write_report(
    folder: Path,
    result: Result,
    title: str,
    target: CaseTarget | None,
    doubts: Sequence[str] = (),
    others: Alternatives | None = None,
) -> tuple[list[Path], list[str]]:
    """The files written, and what the user should be warned of. Only a gas case has a target."""
    warnings = [*doubts]
    if result.first_stage is None:
        own, unit = checkpoint_labels(folder)
        page = unsolved_page(own or title, unit, result, checkpoint_history(folder, result.sense))
        written = [PAGE]
    else:
        with reading_solution(folder) as root:
            stored = Stored(root, target.tables if target else None)
            stored.derive_labels()
            gas, written = None, [PAGE, DESIGN, SCENARIOS]
            if target is not None:
                flows = spreads(stored, "flow")
                is_meshed = isinstance(target.case, Transmission)
                gas = (TransmissionSections if is_meshed else GasSections)(target, stored, flows)
                write_flows(folder / FLOWS, gas, flows)
                written.insert(2, FLOWS)
            confidence, met = read_confidence(folder), designs_met(folder, _MOST_MET)
            page = solved_page(title, result, stored, gas, warnings, confidence, others, met)
            write_scenarios(folder / SCENARIOS, stored)
        if lines := extremes_lines(result.extremes):
            warnings.append(" ".join(lines))
    better = others.better if others else None
    if better:
        written.append(BETTER)
        warnings.append(f"the report found a design that beats the run's; it is in {BETTER}")
    with writing(folder / PAGE):
        for name, design in ((DESIGN, result.first_stage), (BETTER, better)):
            with _keeping_edits(folder / name, warnings) as fresh:
                if design is not None:
                    write_design(fresh, target, design)
        # Those of an earlier run in this folder would pass for this one's.
        for name in {FLOWS, SCENARIOS} - set(written):
            (folder / name).unlink(missing_ok=True)
        with replacing(folder / PAGE) as file:
            file.write(page.encode())
    return [folder / name for name in written], warnings


@contextmanager
def _keeping_edits(path: Path, warnings: list[str]) -> Iterator[Path]:
    """Yields where to write the new file. Users edit the old one, so it is kept if it differs."""
    fresh = path.with_name(f".{path.stem}.{os.getpid()}.part")
    try:
        yield fresh
        if path.exists() and not (fresh.exists() and fresh.read_bytes() == path.read_bytes()):
            number = 1
            while (kept := path.with_suffix(f".{number}.csv")).exists():
                number += 1
            path.rename(kept)
            warnings.append(f"{path.name} was not what this report writes; it is now {kept}")
        if fresh.exists():
            fresh.replace(path)
    finally:
        fresh.unlink(missing_ok=True)
