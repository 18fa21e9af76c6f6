"""The modelling API: a two-stage problem as Pyomo models of its scenarios."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError, scenario_errors
from .inputs.alignment import aligned
from .inputs.columns import Names, is_labelled, read_column, read_names
from .inputs.first_stage import portable, variables_of
from .inputs.frozen import refuse_frozen
from .inputs.models import checked, copy_of
from .inputs.numbers import whole
from .uncertainty.choice import Choice, Population
from .uncertainty.distributions import Distribution
from .uncertainty.joint import Uncertainty

FirstStage = Iterable[Any] | Callable[[Any], Any]
Numbers = ArrayLike | Iterable[float] | Mapping[Any, float]


class Reformulation(NamedTuple):
    """A tighter formulation of a problem, with the same first stage and value at each design.

    `restore` takes some scenarios' indices and its recourse in them, by name. It returns the values
    of the problem's own variables that the reformulation lacks. The solver checks them.
    """

    build: Callable[[], Problem]
    restore: Callable[[NDArray[np.int64], Mapping[str, Any]], Mapping[str, Any]]


class Propagator(Protocol):
    """What a model's author can work out of a scenario under a design. Variables go by name.

    With `settles`, the narrowed scenarios are easy, and a solver without this is at a loss.
    """

    narrows: bool
    settles: bool

    def narrow(self, scenario: int, design: Mapping[str, float]) -> dict[str, tuple[float, float]]:
        """Bounds that all feasible points keep. They enter the proof."""

    def steer(self, scenario: int, point: Mapping[str, float]) -> dict[str, float]:
        """Values that bring a relaxation's point nearer to a feasible one."""


class Problem:
    """A two-stage problem whose scenarios are Pyomo models.

    Each model holds one objective, with the first-stage cost in it, and all constraints of both
    stages. The solver optimizes the probability-weighted sum of the objectives.

    Args:
        build: makes a scenario's model from its name. It must give the same model on any rank.
        scenarios: the names, or a count `n` for the integers `0` to `n - 1`.
        first_stage: names of the first-stage variables, indexed or single (`["open"]`), or
            slices of them, or a function from a model to those variables.
        probabilities: one for each scenario, in order or labelled by name, or a function from a
            model to its probability. Equal by default.
    """

    def __init__(
        self,
        build: Callable[[Any], Any],
        scenarios: int | Iterable[Any],
        first_stage: FirstStage,
        probabilities: Numbers | Callable[[Any], float] | None = None,
    ) -> None:
        self._build = build
        if not callable(build):
            raise InputError(
                f"build must be a function from a scenario's name to its model, not "
                f"{type(build).__name__}"
            )
        names = _scenario_names("scenarios", scenarios)
        self._names: Sequence[Any] = names.items
        self._first_stage: Any = portable(first_stage)
        self._probabilities: NDArray[np.float64] | Callable[[Any], float]
        if probabilities is None:
            self._probabilities = np.full(len(self), 1 / len(self))
        elif _is_function(probabilities):
            self._probabilities = probabilities
        else:
            column = read_column("probabilities", probabilities, len(self))
            (self._probabilities,) = aligned([column], names)
        self._template: Any = None
        self._uncertainty: Uncertainty | None = None
        self._parameters: dict[str, NDArray[np.float64]] = {}
        self._reformulation: Reformulation | None = None
        self._propagator: Propagator | None = None

    @classmethod
    def from_parameters(
        cls,
        model: Any,
        parameters: Mapping[str, Numbers],
        first_stage: FirstStage,
        probabilities: Numbers | None = None,
        names: Iterable[Any] | None = None,
    ) -> Problem:
        """A problem whose scenarios are one model with other values in its mutable Params.

        The problem keeps a copy of the model as it is now. That is compiled once, so a scenario
        costs only its numbers.

        Args:
            model: a concrete Pyomo model.
            parameters: the name of each uncertain Param (`"demand"`, `"price[2]"`) with its value
                in every scenario.
            first_stage: as for `Problem`.
            probabilities: one for each scenario; equal by default.
            names: the scenarios' names; `0`, `1`, ... by default.
        """
        problem = cls._of_template(model, parameters, first_stage, probabilities, names)
        refuse_frozen(model, problem._parameters)
        if callable(problem._first_stage):  # it may hold the variables of this very model
            with scenario_errors(str(problem.scenarios[0])):
                problem._first_stage = portable(problem._first_stage_of(model))
        problem._take_template(copy_of(model))
        return problem

    @classmethod
    def _of_template(
        cls,
        model: Any,
        parameters: Mapping[str, Numbers],
        first_stage: FirstStage,
        probabilities: Numbers | None = None,
        names: Iterable[Any] | None = None,
    ) -> Problem:
        """As `from_parameters`, for a model that nobody will change."""
        checked(model)
        if not is_labelled(parameters):
            raise InputError(
                f"parameters must map each Param's name to its values, as a dict or a DataFrame "
                f"does, and not be of type {type(parameters).__name__}"
            )
        keys = list(parameters.keys())
        for name in keys:
            _require_mutable(model, name)
            if keys.count(name) > 1:
                raise InputError(f"Param {name!r} has several columns of values; give it one")
        given = None if names is None else _scenario_names("names", names)
        count = None if given is None else len(given.items)
        columns = [read_column(f"Param {k!r}", values, count) for k, values in parameters.items()]
        listed = probabilities is not None and not _is_function(probabilities)
        if listed:
            count = len(columns[0].values) if count is None and columns else count
            columns.append(read_column("probabilities", probabilities, count))
        scenarios = given or Names(range(len(columns[0].values) if columns else 1))
        values = aligned(columns, scenarios, named=given is not None)
        weights = values.pop() if listed else probabilities
        labels = len(scenarios.items) if given is None else given.items
        problem = cls(copy_of, labels, first_stage, weights)
        problem._take_template(model)
        problem._parameters = dict(zip(keys, values, strict=True))
        return problem

    @classmethod
    def from_distributions(
        cls,
        model: Any,
        distributions: Mapping[str, Distribution],
        first_stage: FirstStage,
        correlations: Mapping[tuple[str, str], float] | None = None,
        *,
        points: int | None = None,
        samples: int | None = None,
        sampler: str | None = None,
        seed: int | None = None,
        extremes: bool = False,
    ) -> Problem:
        """As `from_parameters`, with a distribution for each uncertain Param.

        `correlations` gives pairs of names their rank correlation. The keywords choose the
        scenarios as the flags of those names do; any such flag on a command line replaces them all.
        """
        uncertainty = Uncertainty(distributions, correlations)
        population = Population(list(uncertainty.distributions), uncertainty)
        points, samples = _whole("points", points), _whole("samples", samples)
        choice = Choice(points, samples, sampler, _whole("seed", seed), extremes=bool(extremes))
        draws = choice.draw(population)
        columns = dict(zip(uncertainty.distributions, draws.values.T, strict=True))
        problem = cls.from_parameters(model, columns, first_stage, draws.probabilities, draws.names)
        problem._uncertainty = uncertainty
        return problem

    def __len__(self) -> int:
        return len(self._names)

    @property
    def scenarios(self) -> Sequence[Any]:
        """The scenarios' names, in order."""
        return self._names

    def model(self, scenario: Any) -> Any:
        """A new Pyomo model of the scenario with this name."""
        try:
            index = self._names.index(scenario)
        except ValueError:
            raise InputError(f"there is no scenario named {scenario!r}") from None
        return self._model_at(index)

    def _take_template(self, model: Any) -> None:
        self._template, self._build = model, lambda _: copy_of(model)

    def _model_at(self, index: int) -> Any:
        model = self._build(self._names[index])
        for name, values in self._parameters.items():
            model.find_component(name).set_value(float(values[index]))
        return model

    def _probability_at(self, index: int, model: Any) -> float:
        if callable(self._probabilities):
            return float(self._probabilities(model))
        return float(self._probabilities[index])

    def _first_stage_of(self, model: Any) -> list[Any]:
        """The single first-stage variables of a scenario's model, in the user's order."""
        return variables_of(model, self._first_stage)


def _scenario_names(what: str, given: Any) -> Names:
    names = read_names(what, given)
    if not names.items:
        raise InputError("the problem has no scenarios")
    if not isinstance(names.items, range):
        for name, count in Counter(map(str, names.items)).items():
            if count > 1:
                raise InputError(f"{count} scenarios are named {name!r}; give each its own name")
    return names


def _is_function(probabilities: Any) -> TypeGuard[Callable[[Any], float]]:
    return callable(probabilities) and not is_labelled(probabilities)  # a Param is both


def _require_mutable(model: Any, name: Any) -> None:
    found: Any = model.find_component(name) if isinstance(name, str) else None
    if not (hasattr(found, "is_parameter_type") and found.is_parameter_type()):
        raise InputError(
            f"{name!r} is not a single mutable Param of the model; declare it with "
            "mutable=True, and name one entry of an indexed Param, as in 'price[2]'"
        )
    if found.is_constant():
        raise InputError(f"Param {name!r} is not mutable; declare it with mutable=True")


def _whole(what: str, value: Any) -> int | None:
    if value is not None and whole(value) is None:
        raise InputError(f"{what} must be a whole number, not {value!r}")
    return whole(value)
