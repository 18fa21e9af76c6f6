"""Reads all that restricts a model: constraints, logic, SOS sets, complementarity, disjunctions."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

import numpy as np
from pyomo.core.expr import relational_expr as relational

from ..errors import InputError
from ..uncertainty.risk import OBJECTIVE, OWN
from .builder import Builder
from .components import Scope
from .conditions import negated, one_of
from .expressions import Reader
from .forms import Form, Number, in_all, sum_of, values_of
from .logic import Logic
from .zero_products import require

MOST_NESTING = 50  # of disjunctions


class Rules:
    """Each is read under the reader's condition, which is that of the disjuncts around it."""

    def __init__(self, model: Any, builder: Builder, reader: Reader) -> None:
        self._builder, self._reader, self._logic = builder, reader, Logic(builder, reader)
        self._scopes = [Scope(model)]
        self._chosen: set[int] = set()  # the disjuncts that stand in a disjunction

    def read_constraints(self) -> None:
        """Those that stand in no disjunct."""
        for constraint in self._scopes[0].of("Constraint"):
            self._constraint(constraint)

    def read_others(self) -> None:
        self._others(self._scopes[0], 0)
        for scope in self._scopes:
            for disjunct in scope.of("Disjunct"):
                if id(disjunct) not in self._chosen:
                    raise InputError(
                        f"disjunct {disjunct.name} stands in no active Disjunction; add it to one, "
                        "or deactivate it"
                    )

    def read_variables(self) -> None:
        """What those that no expression holds still ask for."""
        for scope in self._scopes:
            for boolean in scope.of("BooleanVar"):
                if boolean.fixed and boolean.get_associated_binary() is not None:
                    self._builder.place = f"variable {boolean.name}"
                    self._reader.truth(boolean)
            for variable in scope.of("Var"):
                self._reader.check_bounds(variable)

    def _others(self, scope: Scope, depth: int) -> None:
        builder = self._builder
        for constraint in scope.of("LogicalConstraint"):
            builder.place = f"logical constraint {constraint.name}"
            self._logic.require(constraint.expr, self._reader.condition)
        for sos in scope.of("SOSConstraint"):
            self._sos(f"SOS set {sos.name}", sos.level, list(sos.get_items()))
        for name, level, members in scope.sets_in_suffixes():
            self._sos(name, level, members)
        for pair in scope.of("Complementarity"):
            builder.place = f"complementarity {pair.name}"
            self._complementarity(*getattr(pair, "_args", ()))
        for disjunction in scope.of("Disjunction"):
            self._disjunction(disjunction, depth)

    def _constraint(self, constraint: Any) -> None:
        builder, reader = self._builder, self._reader
        builder.place = OBJECTIVE if (name := constraint.name) == OWN else f"constraint {name}"
        try:
            lower, body, upper = constraint.to_bounded_expression()
        except ValueError as error:
            raise builder.refuse(str(error)) from None
        sides = reader.side(lower, -math.inf), reader.side(upper, math.inf)
        require(builder, reader.condition, reader.read(body), *sides)

    def _disjunction(self, disjunction: Any, depth: int) -> None:
        builder, reader = self._builder, self._reader
        builder.place = f"disjunction {disjunction.name}"
        if depth >= MOST_NESTING:
            raise builder.refuse(f"disjunctions may be nested at most {MOST_NESTING} deep")
        literals = [reader.truth(disjunct.indicator_var) for disjunct in disjunction.disjuncts]
        count = sum_of(literals)
        reader.condition.impose(count, 1.0, 1.0 if disjunction.xor else math.inf)
        self._chosen.update(map(id, disjunction.disjuncts))
        for disjunct, literal in zip(disjunction.disjuncts, literals, strict=True):
            if (condition := reader.condition.and_(literal)) is not None:
                with reader.under(condition):
                    self._disjunct(disjunct, depth + 1)
            else:
                self._pass_over(disjunct, disjunction.ctype)

    def _pass_over(self, disjunct: Any, kind: Any) -> None:
        for inner in disjunct.component_data_objects(kind):
            for one in inner.disjuncts:
                if id(one) not in self._chosen:
                    self._chosen.add(id(one))
                    self._pass_over(one, kind)

    def _disjunct(self, disjunct: Any, depth: int) -> None:
        if not disjunct.active:
            raise InputError(
                f"disjunct {disjunct.name} is deactivated, but its indicator_var is not fixed to "
                "False; fix it, or activate the disjunct"
            )
        self._scopes.append(scope := Scope(disjunct))
        for objective in scope.of("Objective"):
            raise InputError(f"objective {objective.name} stands in a disjunct; move it out")
        # The others may need the bounds that the polynomial ones give their arguments.
        for constraint in sorted(scope.of("Constraint"), key=_is_no_polynomial):
            self._constraint(constraint)
        self._others(scope, depth)

    def _sos(self, name: str, level: int, members: list[tuple[Any, Any]]) -> None:
        """A binary picks the run of members that may be other than zero."""
        builder, reader = self._builder, self._reader
        builder.place = name
        if (count := len(members) - level + 1) <= 1:
            return
        weights = np.broadcast_arrays(*(values_of(reader.side(w, 0.0)) for _, w in members))
        orders = np.argsort(np.reshape(weights, (len(members), -1)), axis=0, kind="stable")
        in_all((orders == orders[:, :1]).all(axis=0))
        runs = one_of(builder, count)
        for k, member in enumerate(orders[:, 0].tolist()):
            is_in = sum_of(runs[max(k - level + 1, 0) : k + 1])
            value = reader.read(members[member][0])
            if (condition := reader.condition.and_(negated(is_in))) is not None:
                condition.impose(value, 0.0, 0.0)

    def _complementarity(self, *pair: Any) -> None:
        """As Pyomo defines it: an equation, two inequalities, or a range and a free expression."""
        builder, condition = self._builder, self._reader.condition
        for part in pair:
            if isinstance(part, relational.EqualityExpression):
                return require(builder, condition, self._difference(*part.args), 0.0, 0.0)
        slacks = [self._slacks(part) for part in pair]
        if len(pair) != 2 or sum(map(len, slacks)) != 2 or any(type(p) is bool for p in pair):
            raise builder.refuse(
                "it needs two inequalities, or a range and an expression without bounds"
            )
        cases: list[list[tuple[Form, Number, Number]]] = []
        free = next((p for p, own in zip(pair, slacks, strict=True) if not own), None)
        if free is not None:
            cases.append([(value := self._reader.read(free), 0.0, 0.0)])
        for slack, sign in zip(sum(slacks, []), (1.0, -1.0), strict=True):
            if not in_all(values_of(slack.constant) == math.inf):
                condition.impose(slack, 0.0, math.inf)
                cases.append([(slack, -math.inf, 0.0)])
                if free is not None:
                    cases[-1].append((value.times(sign), 0.0, math.inf))
        if not cases:
            raise builder.refuse("none of its bounds is finite")
        for choice, rows in zip(condition.choices(len(cases)), cases, strict=True):
            for row in rows:
                choice.impose(*row)

    def _slacks(self, part: Any) -> list[Form]:
        if isinstance(part, relational.InequalityExpression | relational.RangedExpression):
            return [self._difference(*ends) for ends in zip(part.args[1:], part.args, strict=False)]
        return []

    def _difference(self, first: Any, second: Any) -> Form:
        return Form().add(self._reader.read(first)).add(self._reader.read(second), -1.0)


def _is_no_polynomial(constraint: Any) -> bool:
    with suppress(Exception):  # reading it will name the fault
        return constraint.to_bounded_expression()[1].polynomial_degree() is None
    return True
