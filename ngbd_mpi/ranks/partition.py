"""How scenarios fall into blocks, and blocks to workers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints

# A prime, so that a block never lines up with an axis of a scenario grid.
MOST_BLOCKS = 2039


@dataclass(frozen=True)
class Partition:
    """Scenario s is in block `s % blocks`, and block b belongs to worker `b % workers`.

    The coordinator's state is kept by block, so its size is bounded and it does not depend on the
    number of ranks. Striding spreads hard scenarios, which lie together, over all workers, and
    makes every block a fair sample.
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

    def owned(self, worker: int, workers: int) -> Ints:
        return np.sort(self.members(np.arange(worker, self.blocks, workers)))

    def share(self, weights: Floats, sizes: Ints | int) -> Floats:
        """The part of a tolerance that goes to blocks or scenarios of these weights and sizes.

        Half goes by weight and half by count, so unlikely scenarios are solved more loosely.
        """
        return 0.5 * weights + 0.5 * sizes / self.scenarios
