"""The concentrations, shares and path flows that given flows imply, in a network without cycles."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ...base.arrays import Floats, Ints
from ..case import POOL
from .blending import trackings_of
from .builder import Builder
from .tracking import Tracking


class Blends:
    def __init__(self, builder: Builder) -> None:
        self.builder, self.network = builder, builder.network

    @cached_property
    def _names(self) -> dict[str, dict[Any, str]]:
        """Of each family's variables, by key."""
        model = self.builder.model
        families = {n: getattr(model, n) for n in ("concentration", "share", "path")}
        families["flow"] = self.builder.flow
        return {n: {k: v.name for k, v in family.items()} for n, family in families.items()}

    @cached_property
    def _trackings(self) -> list[Tracking]:
        return trackings_of(self.builder)

    def restore(self, scenarios: Ints, values: Mapping[str, Floats]) -> dict[str, Floats]:
        names, network = self._names, self.network
        flow = {line: values[name] for line, name in names["flow"].items()}
        shares, restored = {}, {}
        for pool in network.pools:
            outlets = [line.name for line in network.leaving[pool.name]]
            total = sum(flow[line] for line in outlets)
            shares.update({x: _ratio(flow[x], total, 1 / len(outlets)) for x in outlets})
        restored.update({name: shares[line] for line, name in names["share"].items()})
        restored.update({name: flow[a] * shares[b] for (a, b), name in names["path"].items()})
        for tracking in self._trackings:
            levels: dict[str, Floats] = {}
            for unit in network.in_flow_order:
                low, high = (
                    self.builder.scenarios.at(x, scenarios)
                    for x in map(np.asarray, tracking.bounds(unit.name))
                )
                inlets = network.inlets[unit.name] if unit.kind == POOL else []
                carried = sum(levels[line.origin] * flow[line.name] for line in inlets)
                level = _ratio(carried, sum(flow[line.name] for line in inlets), low)
                levels[unit.name] = np.clip(level, low, high)
                if name := names["concentration"].get((unit.name, tracking.quality.name)):
                    restored[name] = levels[unit.name]
        return restored


def _ratio(part: Any, whole: Any, otherwise: Any) -> Floats:
    return np.where(whole > 0, part / np.where(whole > 0, whole, 1.0), otherwise)
