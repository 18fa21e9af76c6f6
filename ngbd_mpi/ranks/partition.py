"""How scenarios fall into blocks, and blocks to workers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints

# A prime, so that a block never lines up with an axis of a scenario grid.
MOST_BLOCKS = 2039
# Blocks with fewer scenarios are no fair samples, so a worker then gets several runs of them.
_FAIR_DEPTH, _ROUNDS = 4, 8


@dataclass(frozen=True)
class Partition:
    """Scenario s is in block `s % blocks`, and a worker owns runs of neighbouring blocks.

    The coordinator's state is kept by block, so its size is bounded and it does not depend on the
    number of ranks. Striding spreads hard scenarios, which lie together, over all workers, and
    makes every block a fair sample. In a run, each scenario is a good start for the next.
    """

    scenarios: int

    @property
    def blocks(self) -> int:
        return min(self.scenarios, MOST_BLOCKS)

    def sizes(self, blocks: Ints) -> Ints:
        return (self.scenarios - 1 - blocks) // self.blocks + 1

    def members(self, blocks: Ints) -> Ints:
        """The scenarios of these blocks, block after block."""
        grid = blocks[:, None] + np.arange(0, self.scenarios, self.blocks)
        return grid[grid < self.scenarios]

    def owners(self, speeds: Floats) -> Ints:
        """The worker of each block, for workers of these speeds."""
        rounds = 1 if self.scenarios >= _FAIR_DEPTH * self.blocks else _ROUNDS
        if self.blocks < 2 * rounds * len(speeds) and (rounds > 1 or self.blocks <= len(speeds)):
            return np.arange(self.blocks) % len(speeds)
        in_round = (2 * np.arange(self.blocks) + 1) * rounds % (2 * self.blocks)
        places = (np.argsort(np.argsort(in_round, kind="stable")) + 0.5) / self.blocks
        return np.searchsorted(np.cumsum(speeds)[:-1] / speeds.sum(), places)

    def owned(self, worker: int, workers: int) -> Ints:
        """The scenarios that a worker starts with."""
        return np.sort(self.members(np.flatnonzero(self.owners(np.ones(workers)) == worker)))

    def share(self, weights: Floats, sizes: Ints | int) -> Floats:
        """The part of a tolerance that goes to blocks or scenarios of these weights and sizes.

        Half goes by weight and half by count, so unlikely scenarios are solved more loosely.
        """
        return 0.5 * weights + 0.5 * sizes / self.scenarios
