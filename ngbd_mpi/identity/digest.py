"""Hashes the parts of a Pyomo model as the user wrote them. It shares no code with the compiler.

An expression is evaluated in the integers modulo a prime, with a hash in place of each variable,
number and function. Sums and products then come out the same in any order and grouping, which in
a model that loops over a set of strings differ from process to process.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from typing import Any

from pyomo.common.numeric_types import native_logical_types, native_numeric_types
from pyomo.core import Constraint, Objective, Suffix, Var
from pyomo.core.base.boolean_var import BooleanVarData
from pyomo.core.base.global_set import GlobalSetBase
from pyomo.core.expr import logical_expr as logical
from pyomo.core.expr import numeric_expr as numeric
from pyomo.core.expr import relational_expr as relational

from .hashing import hash_number, hash_text, scramble

_PRIME = 2**61 - 1
_LOWER, _UPPER, _FIXED = (scramble(k) | 1 for k in range(3))
_MOST_NUMBERS = 100_000  # whose hashes are remembered
_SUM, _PRODUCT, _NEGATION, _NAMED, _FUNCTION, _VARIABLE, _BOOLEAN, _NUMBER = range(8)
_MOST_LISTED = 1000  # values of a domain. One with more is hashed by its ranges
_SYMMETRIC = (
    *(numeric.MaxExpression, numeric.MinExpression, logical.AndExpression, logical.OrExpression),
    *(logical.XorExpression, logical.EquivalenceExpression),
)
_COUNTING = logical.AtLeastExpression, logical.AtMostExpression, logical.ExactlyExpression

# The hash of what is not a plain number, and the number added to it. They are kept apart since
# Python adds up the numbers that open a sum, and Pyomo lists those that come later.
Term = tuple[int, float]
Label = tuple[str, int]  # a part's name in words, and the hash of that


class Digester:
    """Hashes one model after another, and remembers the names and numbers that they share."""

    def __init__(self, as_format_2: bool = False) -> None:
        self._as_format_2 = as_format_2
        self._labels: dict[tuple[str, str], dict[Any, Label]] = {}
        self._numbers: dict[float, int] = {0.0: 0, 1.0: 1, -1.0: _PRIME - 1}

    def parts(
        self, model: Any, first_stage: list[Any], uncertain: Mapping[int, int]
    ) -> list[tuple[str, int]]:
        """A label and a hash for each part. `uncertain` has a hash for the id of each such Param.

        Only a variable's hash depends on its name, so constraints may be numbered in any order.
        """
        self._terms: dict[int, Term] = {k: (v % _PRIME, 0.0) for k, v in uncertain.items()}
        if len(self._numbers) > _MOST_NUMBERS:
            self._numbers = {number: self._numbers[number] for number in (0.0, 1.0, -1.0)}
        scopes = [model, *_disjuncts(model)]
        self._variables = [one for s in scopes for one in self._members(s, Var, "variable")]
        self._terms |= {id(variable): (key, 0.0) for variable, (_, key) in self._variables}
        parts = self._restrictions(model)
        for disjunct in scopes[1:]:
            key = self._of(disjunct.binary_indicator_var)
            parts += [(label, _seal(key, part)) for label, part in self._restrictions(disjunct)]
        for goal in model.component_data_objects(Objective, active=True):
            sense = "minimize" if goal.is_minimizing() else "maximize"
            parts.append((f"objective {goal.name}", _seal(hash_text(sense), self._of(goal.expr))))
        stage = sum(self._of(variable) for variable in first_stage)
        parts += [("the first stage", scramble(stage)), *self._describe_variables()]
        del self._terms, self._variables  # they would keep the model alive
        return parts

    def _restrictions(self, scope: Any) -> list[tuple[str, int]]:
        parts = [
            (label, self._relation(constraint.expr))
            for constraint, (label, _) in self._members(scope, Constraint, "constraint")
            if constraint.active
        ]
        for kind, component, keys in self._logic(scope):
            if kind == "complementarity" or not self._as_format_2:  # no such run has one
                parts.append((f"{kind} {component.name}", _seal(*keys)))
        return parts

    def _logic(self, scope: Any) -> Iterator[tuple[str, Any, list[int]]]:
        """All other components that restrict a model: the kind of each, itself, and its hashes."""
        kinds = {kind.__name__: kind for kind in scope.collect_ctypes(active=True)}

        def each(kind: str) -> Any:
            return scope.component_data_objects(kinds[kind], active=True) if kind in kinds else ()

        for one in each("Disjunction"):
            total = sum(self._of(disjunct.binary_indicator_var) for disjunct in one.disjuncts)
            yield "disjunction", one, [1, total % _PRIME, one.xor]
        for one in each("LogicalConstraint"):
            yield "logical constraint", one, [2, self._of(one.expr)]
        for one in each("SOSConstraint"):
            # Members of equal weight keep their order, which matters only to a set of type 2.
            keys = [_seal(self._of(v), self._of(weight)) for v, weight in one.get_items()]
            weights = {self._of(weight) for _, weight in one.get_items()}
            is_ordered = one.level > 1 and len(weights) < len(keys)
            yield "SOS set", one, [3, one.level, *(keys if is_ordered else sorted(keys))]
        for one in each("Complementarity"):
            yield "complementarity", one, [4, *map(self._relation, getattr(one, "_args", ()))]
        for one in scope.component_objects(Suffix, active=True) if "Suffix" in kinds else ():
            if one.local_name in ("sosno", "ref") and one.export_enabled() and len(one):
                keys = [_seal(hash_text(v.name), self._of(n)) for v, n in one.items()]
                yield "suffix", one, [hash_text(one.local_name), *sorted(keys)]
        for one in each("BooleanVar"):
            binary = one.get_associated_binary() if one.fixed else None
            if binary is not None and not (binary.fixed and binary.value == one.value):
                yield "variable", one, [5, self._of(binary), self._of(one)]

    def _members(self, model: Any, ctype: Any, kind: str) -> list[tuple[Any, Label]]:
        """Labels are remembered, since Pyomo takes longer to spell them than all the rest takes."""
        found = {}
        for component in model.component_objects(ctype, active=True):
            # A reference lists the members of other components, which keep their own names.
            key = kind, component.name
            labels = {} if component.is_reference() else self._labels.setdefault(key, {})
            for index, data in component.items():
                label = labels.get(index) or labels.setdefault(index, _label(kind, data))
                found[id(data)] = data, label
        return list(found.values())

    def _describe_variables(self) -> Iterator[tuple[str, int]]:
        # A bound may be made on request. It has to live for as long as its id is remembered.
        held, domains = [], dict[int, int]()
        for variable, (label, key) in self._variables:
            lower, upper = ends = variable.lower, variable.upper
            held.append(ends)
            kind = 1 if variable.is_continuous() else 2 if variable.is_integer() else 3
            least = self._of(-math.inf if lower is None else lower)
            most = self._of(math.inf if upper is None else upper)
            fixed = self._of(variable.value) if variable.fixed else _PRIME
            yield label, scramble(key + kind + least * _LOWER + most * _UPPER + fixed * _FIXED)
            if not (isinstance(domain := variable.domain, GlobalSetBase) or self._as_format_2):
                if id(domain) not in domains:
                    domains[id(domain)] = _seal(0, *self._values(domain))
                yield f"the domain of {variable.name}", _seal(key, domains[id(domain)])

    def _values(self, domain: Any) -> list[int]:
        if domain.isfinite() and len(domain) <= _MOST_LISTED:
            return sorted(self._of(_leaf(value)[1]) for value in domain)
        return sorted(hash_text(str(part)) for part in domain.ranges())

    def _relation(self, relation: Any) -> int:
        equal = isinstance(relation, relational.EqualityExpression)
        if equal or isinstance(relation, relational.InequalityExpression):
            left, right = relation.args
            difference = (self._of(left) - self._of(right)) % _PRIME
            if equal:  # its sides may change places
                return scramble(min(difference, _PRIME - difference) + 2**62)
            return scramble(difference)
        return scramble(self._of(relation))

    def _of(self, node: Any) -> int:
        if node.__class__ in native_numeric_types:
            return self._numbers.get(node) or self._number(node)
        key, constant = self._terms.get(id(node)) or self._linear(node) or self._walk(node)
        return (key + self._number(constant)) % _PRIME if constant else key

    def _number(self, number: float) -> int:
        found = self._numbers.get(number)
        if found is None:
            size = 1 if abs(abs(number) - 1) < 1e-10 else hash_number(abs(number))
            found = self._numbers[number] = (-size if number < 0 else size) % _PRIME
        return found

    def _linear(self, node: Any) -> Term | None:
        """The fast path for the commonest node: a sum of numbers and multiples of known parts."""
        if node.__class__ is not numeric.LinearExpression:
            return None
        terms, key, constants = self._terms, 0, []
        for argument in node.args:
            kind, factor = argument.__class__, 1
            if kind is numeric.MonomialTermExpression:
                factor, argument = argument.args
                if factor.__class__ not in native_numeric_types:
                    return None
                factor = self._numbers.get(factor) or self._number(factor)
            elif kind in native_numeric_types:
                constants.append(argument)
                continue
            term = terms.get(id(argument))
            if term is None or term[1]:
                return None
            key += factor * term[0]
        term = terms[id(node)] = key % _PRIME, _total(constants) if constants else 0.0
        return term

    def _walk(self, root: Any) -> Term:
        """Without recursion, and once for a node that stands in many places."""
        terms, numbers, stack = self._terms, native_numeric_types, [root]
        while stack:
            node = stack[-1]
            if id(node) in terms:
                stack.pop()
                continue
            kind = _kind(node.__class__)
            if kind == _VARIABLE:  # of a deactivated block, or of another model
                label = _label("variable", node)
                self._variables.append((node, label))
                terms[id(node)] = label[1], 0.0
            elif kind == _BOOLEAN and not node.fixed:
                binary = node.get_associated_binary()
                key = _label("variable", node)[1] if binary is None else self._of(binary)
                terms[id(node)] = key, 0.0
            elif kind in (_NUMBER, _BOOLEAN):
                terms[id(node)] = _leaf(node)
            else:
                arguments = node.args
                waiting = [
                    a
                    for a in arguments
                    if not (id(a) in terms or a.__class__ in numbers or self._linear(a))
                ]
                if waiting:
                    stack += waiting
                    continue
                terms[id(node)] = self._combine(kind, node, arguments)
            stack.pop()
        return terms[id(root)]

    def _combine(self, kind: int, node: Any, arguments: Any) -> Term:
        get = self._terms.get
        terms = [get(id(a)) or (0, a) for a in arguments]
        if kind == _NEGATION:
            return -terms[0][0] % _PRIME, -terms[0][1]
        if kind == _SUM:
            key, constants = 0, []
            for part, constant in terms:
                key += part
                if constant:
                    constants.append(constant)
            return key % _PRIME, _total(constants) if constants else 0.0
        if kind == _NAMED:
            return terms[0]
        if kind == _PRODUCT:
            (a, p), (b, q) = terms
            if not (a or b):
                return 0, p * q
            return (a + self._number(p)) * (b + self._number(q)) % _PRIME, 0.0
        if not any(key for key, _ in terms):
            with suppress(Exception):  # the compiler explains a function that has no value
                return 0, float(node._apply_operation([constant for _, constant in terms]))
        keys = [
            (key + self._number(constant)) % _PRIME
            for (key, constant), argument in zip(terms, arguments, strict=True)
            # Pyomo numbers the Python functions of a process, and passes the number along.
            if type(argument).__name__ != "_PythonCallbackFunctionID"
        ]
        if isinstance(node, _SYMMETRIC):
            keys.sort()
        elif isinstance(node, _COUNTING):
            keys[1:] = sorted(keys[1:])
        return _seal(_function_key(node), *keys) % _PRIME, 0.0


def _disjuncts(model: Any) -> list[Any]:
    """The active ones that its disjunctions hold, at any depth."""
    scopes, seen = [model], set[int]()
    for scope in scopes:
        for kind in (k for k in scope.collect_ctypes(active=True) if k.__name__ == "Disjunction"):
            for disjunction in scope.component_data_objects(kind, active=True):
                scopes += [d for d in disjunction.disjuncts if d.active and id(d) not in seen]
                seen.update(map(id, disjunction.disjuncts))
    return scopes[1:]


def _label(kind: str, data: Any) -> Label:
    label = f"{kind} {data.name}"
    return label, hash_text(label) % _PRIME


@cache
def _kind(kind: Any) -> int:
    for base, found in (
        (numeric.SumExpression, _SUM),
        (numeric.ProductExpression, _PRODUCT),
        (numeric.NegationExpression, _NEGATION),
        (BooleanVarData, _BOOLEAN),
    ):
        if issubclass(kind, base):
            return found
    if not hasattr(kind, "is_expression_type"):
        return _NUMBER
    if hasattr(kind, "args"):
        return _NAMED if hasattr(kind, "parent_component") else _FUNCTION
    return _VARIABLE if hasattr(kind, "is_continuous") else _NUMBER


def _leaf(node: Any) -> Term:
    if node.__class__ in native_logical_types:
        return 0, float(node)
    value = node(exception=False) if hasattr(node, "is_expression_type") else node
    try:
        return 0, float(value)
    except (TypeError, ValueError):
        return hash_text(value if isinstance(value, str) else "no value") % _PRIME, 0.0


def _total(numbers: list[float]) -> float:
    try:
        return math.fsum(numbers)  # the same in any order
    except (OverflowError, ValueError):
        return math.nan


def _function_key(node: Any) -> int:
    if isinstance(node, numeric.NumericExpression):
        return _name_key(node.getname())
    return _name_key(f"{type(node).__name__} {getattr(node, 'strict', '')}")


_name_key = cache(hash_text)


def _seal(key: int, *arguments: int) -> int:
    for argument in arguments:
        key = scramble(key + argument)
    return key
