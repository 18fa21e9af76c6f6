"""Tasks whose reports are numbers, which the network adds up on their way to the coordinator."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Floats, Ints


class Summed:
    """A worker fills in its own shards, so a sum by shard only puts the workers' parts together."""

    of_shards: int

    def shapes(self) -> dict[str, tuple[int, ...]]:
        raise NotImplementedError

    def report_of(self, shards: Ints, parts: dict[str, Floats]) -> Any:
        raise NotImplementedError

    @property
    def sums(self) -> int:
        return self.of_shards + sum(map(math.prod, self.shapes().values()))

    def parts(self, numbers: Floats) -> dict[str, Floats]:
        """Views, by name. `done` marks the shards."""
        views, at = {"done": numbers[: self.of_shards]}, self.of_shards
        for name, shape in self.shapes().items():
            views[name] = numbers[at : (at := at + math.prod(shape))].reshape(shape)
        return views

    def report(self, numbers: Floats) -> Any:
        """None if no shard is done."""
        shards = np.flatnonzero(numbers[: self.of_shards])
        return self.report_of(shards, self.parts(numbers)) if len(shards) else None


@dataclass(eq=False, repr=False)
class Several:
    """Tasks in one sweep, each for a team of its own. A report is a list of numbered reports."""

    tasks: list[Any]

    @property
    def sums(self) -> int:
        return sum(task.sums for task in self.tasks)

    def split(self, numbers: Floats) -> list[Floats]:
        return np.split(numbers, np.cumsum([task.sums for task in self.tasks])[:-1])

    def report(self, numbers: Floats) -> list[tuple[int, Any]]:
        reports = (t.report(part) for t, part in zip(self.tasks, self.split(numbers), strict=True))
        return [(k, report) for k, report in enumerate(reports) if report is not None]
