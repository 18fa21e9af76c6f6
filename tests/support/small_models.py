"""Tiny models with a switch `y` and a Param `d`, solved in both ways and verified."""

import tempfile
from pathlib import Path

import pyomo.environ as pyo
import pytest

import ngbd_mpi
from ngbd_mpi import Options, Problem
from ngbd_mpi.base.log import Log
from ngbd_mpi.checking.verification import verify
from ngbd_mpi.ranks.team import World
from ngbd_mpi.sources.target import Target


def builder(write):
    """`write` adds to a model, and returns its cost."""

    def build(d):
        m = pyo.ConcreteModel()
        m.d, m.y = pyo.Param(initialize=d, mutable=True), pyo.Var(domain=pyo.Binary)
        m.cost = pyo.Objective(expr=m.y + write(m))
        return m

    return build


def problem_of(write, as_template, first_stage=(), data=(1, 3)):
    build, first_stage = builder(write), ["y", *first_stage]
    if as_template:
        return Problem.from_parameters(build(data[0]), {"d": data}, first_stage, names=data)
    return Problem(build, data, first_stage)


def assert_solves(problem, optimum, **options):
    with tempfile.TemporaryDirectory() as folder:
        result = ngbd_mpi.solve(problem, Options(quiet=True, out=folder, **options))
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum, rel=2e-4, abs=2e-6)
        assert result.bound <= optimum + 1e-7 * abs(optimum) + 1e-9
        assert verify(World(), Target(problem), Path(folder), Log(quiet=True)).passed
    return result


def refusal_of(write, as_template=False, first_stage=()):
    with pytest.raises(ngbd_mpi.InputError) as caught:
        ngbd_mpi.solve(problem_of(write, as_template, first_stage), Options(quiet=True))
    return str(caught.value)


def case(cases, *given):
    """A decorator that lists a model with its answer."""

    def add(write):
        cases.append(pytest.param(write, *given, id=write.__name__))
        return write

    return add
