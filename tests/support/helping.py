"""Makes the parts that only help a slow search do their work on small models."""

import contextlib
import math
import time
from unittest.mock import patch

from ngbd_mpi.algorithm import loop, schedule, together
from ngbd_mpi.algorithm.state import State
from ngbd_mpi.errors import SolveError
from ngbd_mpi.subproblems.extensive.messages import HIGHS, NEIGHBOURS, Request
from ngbd_mpi.subproblems.extensive.solves import ExtensiveForm
from ngbd_mpi.subproblems.solver_thread import run_interruptibly


class SameProcess:
    """In place of a solver's process, whose start takes longer than these solves.

    A run survives a process that fails, so here any failure but the time limit ends the test.
    """

    def __init__(self):
        self.is_alive, self._messages = True, []

    def send(self, request):
        if isinstance(request, Request) and request.solver != NEIGHBOURS:
            try:
                solves = ExtensiveForm(request, self._messages.append, seconds=2.0)
                if request.solver == HIGHS:  # the tests' own HiGHS may have set this thread's
                    run_interruptibly(lambda: solves.run(True), lambda: None, lambda: None)
                else:
                    solves.run(False)
            except Exception as error:
                if not (isinstance(error, SolveError) and "timelimit" in str(error).lower()):
                    raise AssertionError(f"{request.solver} failed: {error!r}") from error

    def receive(self):
        self.is_alive = False
        return self._messages

    def set_running(self, running):
        pass

    def close(self):
        pass


@contextlib.contextmanager
def helped(steps=6, in_process=True, until_bound=False, above=-math.inf):
    """The helpers are due at once, and the master only idles in every other of its first steps.

    With `until_bound`, it first waits for a bound `above`, so that the clock does not decide.
    Yields the highest bound of each helper, for minimization, even if it was refuted afterwards.
    """
    bounds, step, taken = {}, loop._step, [0]
    raise_floor, take_claim = State.raise_floor, State.take_claim

    def noted(name, bound):
        bounds[name] = max(bounds.get(name, -math.inf), bound)
        return bound

    def slow_step(*arguments):
        taken[0] += 1
        if until_bound and max(bounds.values(), default=-math.inf) <= above:
            assert taken[0] < 10_000, "no helper gives a bound"
            return time.sleep(0.002)
        if taken[0] <= steps and taken[0] % 2:
            return time.sleep(0.002)
        return step(*arguments)

    with contextlib.ExitStack() as stack:
        for change in (
            patch.multiple(schedule, HELP_AFTER=-1e9, FULL_HELP_AFTER=1e-9, NO_GOODS_AFTER=0),
            patch.multiple(
                schedule, TURN=(0.01, 0.2), NO_GOODS_SHARE=10.0, LEAST_CREDIT=0, HEURISTICS_FIRST=0
            ),
            patch.object(loop, "_step", slow_step),
            patch.object(State, "raise_floor", lambda s, b: raise_floor(s, noted("floor", b))),
            patch.object(State, "take_claim", lambda s, n, b: take_claim(s, n, noted(n, b))),
            *[patch.object(together, "SolverProcess", SameProcess)] * in_process,
        ):
            stack.enter_context(change)
        yield bounds
