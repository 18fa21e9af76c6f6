"""Which worker has which scenarios: copies for spare workers, and fewer for slow ones."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..ranks.team import Team
from . import schedule
from .workers.assembly import Outline, deal
from .workers.messages import Give, Parcel, Take


class Crew:
    def __init__(self, team: Team, outline: Outline) -> None:
        self.team, self.partition, bulk = team, outline.partition, outline.bulk
        self.has_spares = (
            team.workers > self.partition.scenarios == self.partition.shards
            and bulk.fits_the_kernel
            and bulk.entries <= schedule.MOST_COPIED
        )
        self._has_copies, self._owners = False, self.partition.owners(np.ones(team.workers))
        self._busy, self._since = np.zeros(team.workers), time.monotonic()

    @property
    def teams(self) -> int:
        """How many tasks can be done at once."""
        return self.team.workers // self.partition.shards if self._has_copies else 1

    def hand_out_copies(self) -> None:
        if self.has_spares and not self._has_copies:
            parcels: list[Parcel] = []
            self.team.run(Give(None), parcels.append)
            parcels.sort(key=lambda parcel: parcel.scenarios[0])
            self._has_copies = True
            self.team.run(Take(self._owners, parcels), lambda _: None)

    @contextmanager
    def timed(self) -> Iterator[None]:
        """For a sweep in which each worker's time goes with its number of shards."""
        before = self.team.busy.copy()
        yield
        self._busy += self.team.busy - before

    def rebalance(self) -> bool:
        """Deal the shards anew, if much of the run has gone on waiting for the slowest."""
        busy, workers = self._busy, self.team.workers
        wasted, seconds = busy.max() - busy.mean(), time.monotonic() - self._since
        is_costly = wasted > max(schedule.WASTED_SECONDS, schedule.WASTED_SHARE * seconds)
        if not is_costly or self.partition.shards < schedule.SHARDS_TO_DEAL * workers:
            return False
        speeds = np.maximum(np.bincount(self._owners, minlength=workers), 1) / np.maximum(
            busy, 1e-3
        )
        self._owners = self.partition.owners(np.minimum(speeds, 4 * np.median(speeds)))
        self._busy, self._since = np.zeros(workers), time.monotonic()
        deal(self.team, self._owners)
        return True
