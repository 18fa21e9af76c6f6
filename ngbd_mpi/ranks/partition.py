"""How scenarios fall into shards, and shards to workers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints

# A prime, so that a shard never lines up with an axis of a scenario grid.
MOST_SHARDS = 2039
# Shards with fewer scenarios are no fair samples, so a worker then gets several runs of them.
_FAIR_DEPTH, _ROUNDS = 4, 8


@dataclass(frozen=True)
class Partition:
    """Scenario s is in shard `s % shards`, and a worker owns runs of neighbouring shards.

    The coordinator's state is kept by shard, so its size is bounded and it does not depend on the
    number of ranks. Striding spreads hard scenarios, which lie together, over all workers, and
    makes every shard a fair sample. In a run, each scenario is a good start for the next.
    """

    scenarios: int

    @property
    def shards(self) -> int:
        return min(self.scenarios, MOST_SHARDS)

    def sizes(self, shards: Ints) -> Ints:
        return (self.scenarios - 1 - shards) // self.shards + 1

    def members(self, shards: Ints) -> Ints:
        """The scenarios of these shards, shard after shard."""
        grid = shards[:, None] + np.arange(0, self.scenarios, self.shards)
        return grid[grid < self.scenarios]

    def owners(self, speeds: Floats) -> Ints:
        """The worker of each shard, for workers of these speeds."""
        rounds = 1 if self.scenarios >= _FAIR_DEPTH * self.shards else _ROUNDS
        if self.shards < 2 * rounds * len(speeds) and (rounds > 1 or self.shards <= len(speeds)):
            return np.arange(self.shards) % len(speeds)
        in_round = (2 * np.arange(self.shards) + 1) * rounds % (2 * self.shards)
        places = (np.argsort(np.argsort(in_round, kind="stable")) + 0.5) / self.shards
        return np.searchsorted(np.cumsum(speeds)[:-1] / speeds.sum(), places)

    def owned(self, worker: int, workers: int) -> Ints:
        """The scenarios that a worker starts with."""
        return np.sort(self.members(np.flatnonzero(self.owners(np.ones(workers)) == worker)))

    def share(self, weights: Floats, sizes: Ints | int) -> Floats:
        """The part of a tolerance that goes to shards or scenarios of these weights and sizes.

        Half goes by weight and half by count, so unlikely scenarios are solved more loosely.
        """
        return 0.5 * weights + 0.5 * sizes / self.scenarios
