"""The depots model, in a solve that idles from its first design on until something stops it.

So a job meets its wall time on any machine, and without using its processor.
"""

import os
import sys
import time
from pathlib import Path

from ngbd_mpi.running.coordinator import Coordinator

sys.path.append(str(Path(__file__).parent.parent / "models"))
from depots import (  # noqa: F401
    inparser_adder,
    kw_creator,
    scenario_creator,
    scenario_names_creator,
)

tick = Coordinator._tick


def idle(coordinator):
    tick(coordinator)
    while coordinator.state is not None and len(coordinator.state.designs):
        Path(f"held-{os.getpid()}").touch()
        if "HELD_SKIPS_TO_LIMIT" in os.environ:
            coordinator._started -= coordinator.options.time_limit
        time.sleep(0.1)
        tick(coordinator)


if int(os.environ.get("SLURM_RESTART_COUNT", 0)) < int(os.environ["HELD_STARTS"]):
    Coordinator._tick = idle
