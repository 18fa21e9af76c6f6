"""Reads a case file's uncertain parameters, their targets and their correlations."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from ...errors import InputError
from ...spreadsheets.text import keyword, tidy
from ...uncertainty.distributions import (
    Discrete,
    Distribution,
    LogNormal,
    Normal,
    Triangular,
    Uniform,
)
from ...uncertainty.joint import Uncertainty
from ..case import ECONOMICS, Parameter
from .limits import MAX_PARAMETERS
from .sections import Section

# Each distribution with its required and its optional keys.
_KINDS: dict[str, tuple[Callable[..., Distribution], list[str], list[str]]] = {
    "normal": (Normal, ["mean", "sd"], ["low", "high"]),
    "lognormal": (LogNormal, ["mean", "sd"], ["low", "high"]),
    "uniform": (Uniform, ["low", "high"], []),
    "triangular": (Triangular, ["low", "mode", "high"], []),
    "discrete": (Discrete, ["values"], ["probabilities"]),
}
_SHAPE_KEYS = ("mean", "sd", "low", "high", "mode", "values", "probabilities")


@dataclass(frozen=True)
class Target:
    """A cell that a parameter replaces. `table` is its key in the case file, as 'unit'."""

    table: str
    name: str
    column: str
    parameter: Parameter
    place: str


class _Faulty(Distribution):
    """Stands for a distribution that was reported as a mistake."""

    @property
    def expected(self) -> float:
        return math.nan


def read_cell(
    entry: Section, keys: Iterable[str], examples: str, defaults: dict[str, str] | None = None
) -> tuple[str, str, str] | None:
    """The key, name and column that a target gives. `defaults` has a column for some keys."""
    given = [key for key in (*keys, ECONOMICS) if key in entry.values]
    if len(given) != 1 or (given == [ECONOMICS] and "column" in entry.values):
        entry.mistakes.add(entry.place, f"expected {examples}")
        return None
    (key,) = given
    name = ECONOMICS if key == ECONOMICS else entry.get(key, str)
    column = entry.get(ECONOMICS if key == ECONOMICS else "column", str, (defaults or {}).get(key))
    return None if name is None or column is None else (key, name, column)


def read_parameters(
    top: Section, keys: Sequence[str], target: Callable[[Section, Parameter], list[Target]]
) -> tuple[tuple[Parameter, ...], list[Target]]:
    parameters: list[Parameter] = []
    targets: list[Target] = []
    for section in top.sections("uncertain", ["name", "distribution", *_SHAPE_KEYS, "targets"]):
        if len(parameters) == MAX_PARAMETERS:
            top.mistakes.add(top.place, f"more than the limit of {MAX_PARAMETERS} parameters")
            raise top.mistakes.error()
        given = section.get("name", str)
        name = tidy(given or "")
        if given is not None and not name:
            top.mistakes.add(section.at("name"), "the parameter needs a name")
        elif name and any(name == other.name for other in parameters):
            top.mistakes.add(section.at("name"), f"another parameter is named {name!r}")
        parameter = Parameter(name, len(parameters), _distribution(section))
        parameters.append(parameter)
        if not section.values.get("targets"):
            top.mistakes.add(section.place, "the parameter has no targets")
        for entry in section.sections("targets", [*keys, ECONOMICS, "column"]):
            targets += target(entry, parameter)
    return tuple(parameters), targets


def _distribution(section: Section) -> Distribution:
    mistakes, name = section.mistakes, section.get("distribution", str)
    kind = keyword(name or "").replace("_", "")
    if kind not in _KINDS:
        if name is not None:
            mistakes.unknown(section.at("distribution"), "distribution", name, _KINDS)
        return _Faulty()
    make, required, optional = _KINDS[kind]
    before, own = len(mistakes), [*required, *optional]
    for key in _SHAPE_KEYS:
        if key in section.values and key not in own:
            cause = f"a {kind} distribution does not have this; its keys are {', '.join(own)}"
            mistakes.add(section.at(key), cause)
    read = section.numbers if make is Discrete else section.number
    shape = {key: read(key, True) for key in own if key in required or key in section.values}
    if len(mistakes) == before:
        try:
            return make(**shape)
        except InputError as error:
            mistakes.add(section.place, str(error))
    return _Faulty()


def read_uncertainty(
    top: Section, parameters: Sequence[Parameter]
) -> tuple[Uncertainty, dict[tuple[str, str], float]]:
    """The joint distribution, and the correlations as they were typed."""
    mistakes, laws = top.mistakes, {p.name: p.distribution for p in parameters}
    correlations: dict[tuple[str, str], float] = {}
    for section in top.sections("correlation", ["between", "value"]):
        before = len(mistakes)
        value, given = section.number("value", True), section.get("between", list)
        if abs(value) > 1:
            mistakes.add(section.at("value"), f"{value:g} is impossible: it must be from -1 to 1")
        if given is None:
            continue
        names = sorted({tidy(name) for name in given if isinstance(name, str)})
        if not len(names) == len(given) == 2:
            mistakes.add(section.at("between"), "expected two different names in quotes")
            continue
        for name in names:
            if name not in laws:
                mistakes.unknown(section.at("between"), "uncertain parameter", name, laws)
        if (pair := (names[0], names[1])) in correlations:
            mistakes.add(section.at("between"), "these two have a correlation already")
        if len(mistakes) == before:
            correlations[pair] = value
    try:
        return Uncertainty(laws, correlations), correlations
    except InputError as error:
        mistakes.add(f"{top.place}, [[correlation]]", str(error))
        return Uncertainty(laws), {}
