"""The modelling API: a two-stage problem as Pyomo models of its scenarios."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError
from .uncertainty.choice import Choice, Population
from .uncertainty.distributions import Distribution
from .uncertainty.joint import Uncertainty

FirstStage = Sequence[Any] | Callable[[Any], Iterable[Any]]


class Problem:
    """A two-stage problem whose scenarios are Pyomo models.

    Each model holds one objective, with the first-stage cost in it, and all constraints of both
    stages. The solver optimizes the probability-weighted sum of the objectives.

    Args:
        build: makes a scenario's model from its name. A rank calls it for its own scenarios only.
        scenarios: the names, or a count `n` for the integers `0` to `n - 1`.
        first_stage: names of the first-stage variables, indexed or single (`["open"]`), or a
            function from a model to those variables.
        probabilities: one for each scenario, or a function from a model to its probability.
            Equal by default.
    """

    def __init__(
        self,
        build: Callable[[Any], Any],
        scenarios: int | Iterable[Any],
        first_stage: FirstStage,
        probabilities: ArrayLike | Callable[[Any], float] | None = None,
    ) -> None:
        self._build = build
        self._names: Sequence[Any]
        if isinstance(scenarios, int | np.integer):
            self._names = range(scenarios)
        else:
            self._names = list(scenarios)
            for name, count in Counter(map(str, self._names)).items():
                if count > 1:
                    raise InputError(
                        f"{count} scenarios are named {name!r}; give each its own name"
                    )
        if not self._names:
            raise InputError("the problem has no scenarios")
        single = isinstance(first_stage, str) or hasattr(first_stage, "is_indexed")
        self._first_stage: FirstStage = [first_stage] if single else first_stage
        self._probabilities: NDArray[np.float64] | Callable[[Any], float]
        if probabilities is None:
            self._probabilities = np.full(len(self), 1 / len(self))
        elif callable(probabilities):
            self._probabilities = probabilities
        else:
            self._probabilities = _column("probabilities", probabilities, len(self))
        self._template: Any = None
        self._uncertainty: Uncertainty | None = None
        self._parameters: dict[str, NDArray[np.float64]] = {}

    @classmethod
    def from_parameters(
        cls,
        model: Any,
        parameters: Mapping[str, ArrayLike],
        first_stage: FirstStage,
        probabilities: ArrayLike | None = None,
        names: Iterable[Any] | None = None,
    ) -> Problem:
        """A problem whose scenarios are one model with other values in its mutable Params.

        The model is compiled once and is never changed, so a scenario costs only its numbers.

        Args:
            model: a concrete Pyomo model.
            parameters: the name of each uncertain Param (`"demand"`, `"price[2]"`) with its value
                in every scenario.
            first_stage: as for `Problem`.
            probabilities: one for each scenario; equal by default.
            names: the scenarios' names; `0`, `1`, ... by default.
        """
        labels = None if names is None else list(names)
        if labels is not None:
            count = len(labels)
        else:
            sized = [*parameters.values(), *([] if probabilities is None else [probabilities])]
            count = int(np.size(sized[0])) if sized else 1
        problem = cls(lambda _: model.clone(), labels or count, first_stage, probabilities)
        problem._template = model
        for name, values in parameters.items():
            found = model.find_component(name) if isinstance(name, str) else None
            if not (hasattr(found, "is_parameter_type") and found.is_parameter_type()):
                raise InputError(
                    f"{name!r} is not a single mutable Param of the model; declare it with "
                    "mutable=True, and name one entry of an indexed Param, as in 'price[2]'"
                )
            if found.is_constant():
                raise InputError(f"Param {name!r} is not mutable; declare it with mutable=True")
            problem._parameters[name] = _column(f"Param {name!r}", values, count)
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
    ) -> Problem:
        """As `from_parameters`, with a distribution for each uncertain Param.

        `correlations` gives pairs of names their rank correlation. The keywords choose the
        scenarios as the flags of those names do; any such flag on a command line replaces them all.
        """
        uncertainty = Uncertainty(distributions, correlations)
        population = Population(list(distributions), uncertainty)
        draws = Choice(points, samples, sampler, seed).draw(population)
        columns = dict(zip(distributions, draws.values.T, strict=True))
        problem = cls.from_parameters(model, columns, first_stage, draws.probabilities)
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

    def _model_at(self, index: int, reuse: Any = None) -> Any:
        """`reuse`, an earlier return value, saves a copy when only Params differ."""
        if self._template is None or reuse is None:
            reuse = self._build(self._names[index])
        for name, values in self._parameters.items():
            reuse.find_component(name).set_value(float(values[index]))
        return reuse

    def _probability_at(self, index: int, model: Any) -> float:
        if callable(self._probabilities):
            return float(self._probabilities(model))
        return float(self._probabilities[index])

    def _first_stage_of(self, model: Any) -> list[Any]:
        """The single first-stage variables of a scenario's model, in the user's order."""
        given = self._first_stage(model) if callable(self._first_stage) else self._first_stage
        found: dict[int, Any] = {}
        for item in [given] if hasattr(given, "is_indexed") else given:
            component: Any = item
            if isinstance(item, str) or not callable(self._first_stage):
                component = model.find_component(item)
            if getattr(getattr(component, "ctype", None), "__name__", "") != "Var":
                raise InputError(f"first stage: the model has no variable named {str(item)!r}")
            for variable in component.values() if component.is_indexed() else [component]:
                found[id(variable)] = variable
        return list(found.values())


def _column(what: str, values: ArrayLike, count: int) -> NDArray[np.float64]:
    try:
        column = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what}: expected a list of numbers, one for each scenario") from None
    if column.shape != (count,):
        raise InputError(f"{what}: {column.size} values for {count} scenarios; give one for each")
    if not np.isfinite(column).all():
        at = int(np.flatnonzero(~np.isfinite(column))[0])
        raise InputError(
            f"{what}: the value at position {at} is {column[at]}; give a finite number"
        )
    return column
