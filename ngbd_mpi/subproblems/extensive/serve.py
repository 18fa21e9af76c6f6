"""A solver's process: `python -m ngbd_mpi.subproblems.extensive.serve DESCRIPTOR`."""

from __future__ import annotations

import contextlib
import ctypes
import math
import os
import signal
import sys
import threading
from multiprocessing.connection import Connection

import numpy as np

from ...base.arrays import Floats
from .. import scip
from .messages import HIGHS, NEIGHBOURS, Claim, Found, Request, Single
from .neighbours import search_neighbours
from .solves import ExtensiveForm

_SECONDS_BETWEEN_REPORTS = 0.05
_PR_SET_PDEATHSIG = 1


class Line:
    """Passes on the solver's latest bound and point. The process ends with the coordinator."""

    def __init__(self, connection: Connection, request: Request) -> None:
        self._connection, self._lock = connection, threading.Lock()
        self._news: dict[type, Claim | Found] = {}
        self.request = request
        self.incumbent: Floats | None = None
        threading.Thread(target=self._keep_up, daemon=True).start()

    def post(self, message: Claim | Found) -> None:
        with self._lock:
            self._news[type(message)] = message
        if isinstance(message, Claim) and message.bound == -math.inf:
            self.flush()

    def flush(self) -> None:
        with self._lock:
            for kind in (Found, Claim):
                if kind in self._news:
                    self._connection.send(self._news.pop(kind))

    def _keep_up(self) -> None:
        with contextlib.suppress(OSError, EOFError):
            while True:
                while self._connection.poll(_SECONDS_BETWEEN_REPORTS):
                    self.incumbent = self._connection.recv()
                self.flush()
        os._exit(0)


def serve(connection: Connection) -> None:
    while isinstance(request := connection.recv(), Single):
        connection.send(scip.solve(*request.arguments, lambda: None, request.settings))
    _solve(Line(connection, request))


def _solve(line: Line) -> None:
    form = ExtensiveForm(line.request, line.post)
    if line.request.solver == NEIGHBOURS:
        search_neighbours(form, lambda: line.incumbent)
    else:
        form.run(use_highs=line.request.solver == HIGHS)
    line.flush()


if __name__ == "__main__":
    # A scheduler signals every process of a job. The coordinator ends this one when it stops.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1):
        signal.signal(number, signal.SIG_IGN)
    with contextlib.suppress(AttributeError):  # on Linux, even a paused process dies with it
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    np.seterr(all="ignore")
    serve(Connection(int(sys.argv[1])))
    os._exit(0)
