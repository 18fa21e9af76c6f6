"""Whether a case is still the one that a run solved. A page must not mix two versions of it."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import NoReturn

import numpy as np
from pyomo.core import Var

from ...base.phrases import listing
from ...checking.binding import Binding
from ...checking.verification import TOLERANCE
from ...errors import InputError
from ...gas.equations.builder import variable_name
from ...gas.results.design import design_labels
from ...gas.transmission.case import Transmission
from ...identity.fingerprint import Fingerprint
from ...sources.averse import averse
from ...sources.gas_case import CaseTarget
from ...storage.checkpoint import FORMAT, stored_fingerprint
from ...storage.folder import CHECKPOINT
from ...storage.hdf5 import open_hdf5
from ..figures import figure
from ..stored import Stored


def require_match(target: CaseTarget, stored: Stored, folder: Path) -> list[str]:
    """Refuses a case that differs. Returns the doubts that remain, for the page to show."""

    def refuse(change: str) -> NoReturn:
        raise InputError(
            f"{target.case.files[0]} no longer matches the run in {folder}: {change}; name the "
            "case as it was, with its flags, after the folder, or run it again"
        )

    if change := _other_names(target, stored) or _other_numbers(target, stored):
        refuse(change)
    stored.derive_labels()
    try:
        with open_hdf5(folder / CHECKPOINT, FORMAT) as root:
            version, then = root.attrs["format"], stored_fingerprint(root)
    except (OSError, KeyError, RuntimeError):
        return [_doubt("The run has no readable checkpoint")]
    if version == 1:
        return [_doubt("The run's checkpoint has format 1, which cannot be compared with the case")]
    now = Fingerprint.of_unbuilt(averse(target.problem, target.risk))
    if now.total == then.total:
        return []
    if now.parts.keys() == then.parts.keys():
        parts = now.changed(then)["changed"]
        named = ["the objective" if part.startswith("objective ") else part for part in parts]
        refuse(f"its numbers differ in {listing(named)}")
    # Another formulation or release writes other constraints for the same case.
    return [_doubt("The case now gives other constraints than those of the run")]


def _doubt(cause: str) -> str:
    return (
        f"{cause}. Its names, scenarios and value agree with the run, but the limits on this page "
        "and the capital of rejected parts are today's, and may not be those that were solved."
    )


def _other_names(target: CaseTarget, stored: Stored) -> str:
    case, labels = target.case, stored.labels
    flows = [name for name in labels["recourse"] if name.startswith("flow[")]
    pairs: list[tuple[Collection[str], Collection[str]]] = []
    if "flow" in labels:
        qualities = [name.removeprefix("quality/") for name in labels if "quality/" in name]
        pairs.append(([line.name for line in case.lines], labels["flow"]))
        pairs.append(([quality.name for quality in case.qualities], qualities))
        pairs.append(([parameter.name for parameter in case.parameters], labels["parameters"]))
    if not isinstance(case, Transmission):
        pairs.append(([variable_name("flow", line) for line in case.lines], flows))
    pairs.append((design_labels(case), stored.first_stage))
    for now, then in pairs:
        odd = {"has": set(now) - set(then), "lacks": set(then) - set(now)}
        if words := [f"{verb} {listing(sorted(names))}" for verb, names in odd.items() if names]:
            return f"unlike the run, it {' and '.join(words)}"
    return ""


def _other_numbers(target: CaseTarget, stored: Stored) -> str:
    """At the case's prices and costs, the stored operation must have the same value."""
    scenarios, problem = target.scenarios, target.problem
    if len(scenarios) != len(stored):
        return f"it has {len(scenarios):,} scenarios and the run had {len(stored):,}"
    if not np.allclose(scenarios.probabilities, stored.probabilities, rtol=1e-9, atol=0):
        return "its scenarios have other probabilities"
    model, column_of = problem._template, {p.name: p.index for p in target.case.parameters}
    variables = [variable.name for variable in model.component_data_objects(Var)]
    if unknown := [
        n for n in variables if n.startswith("lift[") and n not in stored.labels["recourse"]
    ]:
        return f"unlike the run, it has {listing(unknown)}"
    for rows in stored.pieces():
        if names := stored.labels.get("parameters"):
            now = scenarios.values[rows][:, [column_of[name] for name in names]]
            same = np.isclose(now, stored.values("parameters", rows), rtol=1e-9, atol=0).all(axis=0)
            if not same.all():
                return f"the parameter {names[int(same.argmin())]} takes other values"
        binding = Binding(problem, model, rows, stored.first_stage, stored.recourse(rows))
        value, size = binding.objective()
        change = value - stored.objective[rows]
        if (wrong := abs(change) > TOLERANCE * np.maximum(size, 1.0)).any():
            amount = figure(float(change[wrong][0]), 6)
            return f"its capital, prices or costs change the design's {target.outcome} by {amount}"
    return ""
