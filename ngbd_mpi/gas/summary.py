"""A case in a few lines, for its author to see that it was understood."""

from __future__ import annotations

import math

from ..words import count, listing
from .case import LINE, UNIT_KINDS, Case, Parameter
from .scenarios import Scenarios


def describe_case(case: Case, scenarios: Scenarios) -> list[str]:
    lines = [f"Read {', '.join(map(str, case.files))}"]
    for kind in (*UNIT_KINDS, LINE):
        if parts := [part for part in case.parts if part.kind == kind]:
            new = [part.name for part in parts if not part.existing]
            named = f", {count(len(new), 'candidate')} ({listing(new, 6)})" if new else ""
            lines.append(f"{kind.capitalize()}s: {len(parts) - len(new)} existing{named}")
    wells = sum(unit.is_well for unit in case.units)
    compressors = sum(unit.is_compressor for unit in case.units)
    if wells or compressors:
        lines.append(f"Equipment: {count(wells, 'well')}, {count(compressors, 'compressor')}")
    for quality in case.qualities:
        limits = [
            f"{unit.name} {sign} {repr(n.name) if isinstance(n, Parameter) else f'{n:g}'}"
            for unit in case.units
            for sign, column in ((">=", quality.minimum), ("<=", quality.maximum))
            if isinstance(n := unit.numbers.get(column), Parameter)
            or (n is not None and math.isfinite(n))
        ]
        lines.append(f"Limits on {quality.name}: {listing(limits, 6) or 'none'}")
    lines.append(f"{count(len(scenarios), 'scenario')}{' of:' * bool(case.parameters)}")
    for parameter in case.parameters:
        values = scenarios.values[:, parameter.index]
        lines.append(
            f"  {parameter.name}: from {values.min():g} to {values.max():g}, "
            f"with mean {scenarios.expected(parameter):g}"
        )
    return lines
