"""A problem together with what the command line knows about it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats, Ints
from ..base.log import number
from ..errors import scenario_errors
from ..problem import Problem
from ..storage.solution import Tables
from ..uncertainty.choice import Choice, Population
from ..uncertainty.joint import Draws
from ..uncertainty.risk import Risk

if TYPE_CHECKING:
    from ..gas.bottlenecks import Cause


class Shortfall(NamedTuple):
    """A problem of missing some obligations by the least. `places` names each one's variable.

    `owed` is their size, all together.
    """

    kind: str
    problem: Problem
    owed: float
    places: Mapping[str, str]
    unit: str


class Target:
    """What a MODEL argument stands for. `source` is stored, so that it can be loaded again."""

    outcome = "objective"
    unit = ""
    names_constraints = True  # whether the names of its constraints mean something to its author
    tables: Tables | None = None
    risk: Risk | None = None  # as its flags ask for. The targets that are made from it have none

    def __init__(
        self, problem: Problem, title: str = "", mean_model: Callable[[Any], Any] | None = None
    ) -> None:
        self.problem, self.title, self._mean_model = problem, title, mean_model
        self.source: dict[str, Any] = {}
        self.choice = Choice()
        self.population = Population(
            None if problem._template is None else list(problem._parameters),
            problem._uncertainty,
            listed=lambda: self.draws,
        )

    @property
    def objective_name(self) -> str:
        return f"Expected {self.outcome}"

    @cached_property
    def draws(self) -> Draws:
        """The problem's scenarios as numbers."""
        problem, weights = self.problem, self.problem._probabilities
        if callable(weights):
            weights = np.empty(len(problem))
            for index, name in enumerate(problem.scenarios):
                with scenario_errors(str(name)):
                    weights[index] = problem._probability_at(index, problem._model_at(index))
        return self._draws_with(weights)

    def learn_probabilities(self, probabilities: Floats) -> None:
        """Spares `draws` from building every scenario again to ask for its probability."""
        if callable(self.problem._probabilities):
            self.draws = self._draws_with(probabilities)

    def _draws_with(self, weights: Floats) -> Draws:
        problem = self.problem
        columns = [*problem._parameters.values()]
        if problem._template is None:
            columns = [np.arange(len(problem), dtype=float)]
        values = np.reshape(columns, (len(columns), len(problem))).T
        return Draws(values, weights, [str(name) for name in problem.scenarios])

    def on(self, draws: Draws) -> Target:
        """The same model on other scenarios. For opaque ones, these must come from `self.draws`."""
        problem, weights = self.problem, draws.probabilities
        if problem._template is None:
            names = [problem.scenarios[int(index)] for index in draws.values[:, 0]]
            other = Problem(problem._build, names, problem._first_stage, weights)
        else:
            columns = dict(zip(problem._parameters, draws.values.T, strict=True))
            model, first_stage = problem._template, problem._first_stage
            other = Problem._of_template(model, columns, first_stage, weights, draws.names)
        return Target(other, self.title, self._mean_model)

    def chosen(self, choice: Choice) -> Target:
        """This model on the scenarios that the flags ask for."""
        target = self if choice == Choice() else self.on(choice.draw(self.population))
        target.population = replace(target.population, ranges=self.population.stated_ranges())
        target.choice, target.sample = choice, lambda k: self.on(choice.draw(self.population, k))
        return target

    # Further independent samples of the kind that the flags asked for, by their number.
    sample: Callable[[int], Target]

    def alone(self, scenario: int) -> Target:
        return self.on(self.draws.subset(np.array([scenario]), np.ones(1)))

    def typical(self) -> tuple[Target, str]:
        """The one scenario that a deterministic plan would be made for, and its name in words."""
        if self.population.parameters is not None:
            return self.on(self.draws.mean()), "mean values"
        if self._mean_model is not None:
            return Target(
                Problem(self._mean_model, ["mean"], self.problem._first_stage)
            ), "mean values"
        likeliest = np.flatnonzero(self.draws.probabilities == self.draws.probabilities.max())
        index = int(likeliest[len(likeliest) // 2])
        return self.alone(index), f"scenario {self.problem.scenarios[index]} alone"

    def without_limits(self) -> Target | None:
        """The same model less the limits that a simple plan would leave out, if it has any."""
        return None

    def limits_held(
        self, scenarios: Ints, recourse: Mapping[str, Floats]
    ) -> dict[str, NDArray[np.bool_]]:
        """For each of those limits, whether this recourse keeps it in each of these scenarios."""
        return {}

    def shortfall(self, kind: str) -> Shortfall | None:
        """For the obligations of a `kind`, "demand" or "supply", if the model has any."""
        return None

    def plainest_cause(self) -> Cause | None:
        """Why no design works, if that can be shown without a solve."""
        return None

    def amount(self, value: float | None) -> str:
        """A value of the objective, for people to read."""
        return number(value)

    def capital(self, first_stage: Mapping[str, float]) -> float | None:
        return None

    def labels(self) -> dict[str, str]:
        """What a design file calls a first-stage variable, if not by its own name."""
        return {}

    def describe(self, first_stage: Mapping[str, float]) -> list[str]:
        """The design in words."""
        chosen = [f"{name} = {value:.9g}" for name, value in first_stage.items() if value]
        if not chosen:
            return ["Every first-stage variable is 0."] if first_stage else []
        rest = f", and {len(chosen) - 60} more" if len(chosen) > 60 else ""
        others = "; the others are 0" if len(chosen) < len(first_stage) else ""
        return [f"First stage: {', '.join(chosen[:60])}{rest}{others}"]
