"""The faults in the answers to one problem, however each was written."""

import math
from dataclasses import dataclass

from . import grid
from .checking import check
from .solving import ABS_GAP, REL_GAP

KINDS = ("false bound", "infeasible incumbent", "false infeasible", "refusal", "crash")
# Ten times the solver's tolerance, since it sizes a row by its terms and we by its swing.
FEASIBILITY = 1e-5
SLACK, ROUNDING = 1e-6, 1e-8
# An incumbent may gain this many times its violation, as a share of the cost's swing.
LEVERAGE = 10


@dataclass(frozen=True)
class Fault:
    kind: str
    change: str
    detail: str


def judge(model, answers):
    """The grid's point and every feasible incumbent are witnesses against all the answers."""
    faults, witnesses = [], []
    point, cost = grid.search(model)
    if point:
        checked = check(model, point)
        assert checked.violation < 1e-9, f"the grid's point breaks {checked.where}"
        assert abs(checked.cost - cost) <= 1e-9 * checked.size, "the grid's cost is not Pyomo's"
        witnesses.append((cost + _slack(checked), cost, "the grid's point"))
    for answer in (answer for answer in answers if answer.point):
        checked = check(model, answer.point)
        if flaw := _flaw(answer, checked):
            faults.append(Fault("infeasible incumbent", answer.change.kind, flaw))
        else:
            source = f"the {answer.change.kind} incumbent"
            witnesses.append((checked.cost + _slack(checked), checked.cost, source))
    return faults + faults_of(answers, witnesses)


def faults_of(answers, witnesses):
    """A witness has a ceiling for any bound, its cost, and its name."""
    faults = []
    ceiling, cost, source = min(witnesses, default=(math.inf, math.inf, ""))
    for answer in answers:
        kind, known = answer.change.kind, f"{source} costs {cost:.9g}"
        if answer.status in ("refusal", "crash"):
            faults.append(Fault(answer.status, kind, answer.note))
        elif answer.status == "infeasible":
            if witnesses:
                faults.append(Fault("false infeasible", kind, known))
        elif not answer.bound <= ceiling:
            faults.append(Fault("false bound", kind, f"{answer.bound:.9g}, but {known}"))
        elif answer.status == "optimal" and not _within_gap(answer):
            detail = f"optimal at {answer.cost:.9g} with the bound {answer.bound:.9g}"
            faults.append(Fault("false bound", kind, detail))
    return faults


def _slack(checked):
    return SLACK * checked.size + (ROUNDING + LEVERAGE * checked.violation) * checked.swing


def _flaw(answer, checked):
    if checked.violation > FEASIBILITY:
        return f"{checked.where} is off by {checked.violation:.2g} of its range"
    if not abs(answer.cost - checked.cost) <= _slack(checked):
        return f"it costs {checked.cost:.9g}, not {answer.cost:.9g}"
    return "" if answer.verified else "verify fails"


def _within_gap(answer):
    gap = max(ABS_GAP, REL_GAP * abs(answer.cost))
    return answer.point is not None and answer.cost - answer.bound <= 1.001 * gap
