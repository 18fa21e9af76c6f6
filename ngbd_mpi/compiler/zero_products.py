"""A product that is compared with zero, as a choice between its factors' signs.

The choice is exact without bounds, where the product's envelope would need them.
"""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from .arrays import means_no_bound
from .builder import Builder, Row
from .conditions import Condition
from .forms import Form, Number, is_exactly, single, values_of
from .ranges import range_of
from .structure import PRODUCT


def require(
    builder: Builder, condition: Condition, body: Form, lower: Number, upper: Number
) -> None:
    """Impose a row, as such a choice if it has a product that lacks bounds."""
    sides = lower, upper
    if not (
        sides in ((0, 0), (0, math.inf), (-math.inf, 0))
        and is_exactly(body.constant, 0)
        and any(_factors(builder, column) for column in body.terms)
        and _lacks_bounds(builder, body)
    ):
        return condition.impose(body, lower, upper)
    # An inequality in several terms, such as a blend's quality, is better off with envelopes.
    is_one_product = lower == upper or len(body.terms) == 1
    if is_one_product and (pair := _factored(builder, body)):
        _choose(builder, condition, *pair, lower, upper)
    elif len(body.terms) > 1 and _all_vanish(builder, body, sides):
        for column in body.terms:
            require(builder, condition, single(column), 0.0, 0.0)
    else:
        return condition.impose(body, lower, upper)
    for column in body.terms:
        if _factors(builder, column):
            builder.may_drop(column)


def _choose(
    builder: Builder, condition: Condition, a: Form, b: Form, lower: Number, upper: Number
) -> None:
    first, second = condition.choices(2)
    if lower == upper:
        require(builder, first, a, 0.0, 0.0)
        require(builder, second, b, 0.0, 0.0)
        return
    for choice, sign in ((first, 1.0), (second, -1.0)):
        require(builder, choice, a.times(sign), 0.0, math.inf)
        require(builder, choice, b.times(sign), lower, upper)


def _factors(builder: Builder, column: int) -> tuple[int, ...]:
    operation = builder.maker(column)
    if operation is None or operation.kind != PRODUCT:
        return ()
    return operation.left, operation.right


def _factored(builder: Builder, body: Form) -> tuple[Form, Form] | None:
    """A column that every term holds, and the rest."""
    factors = {column: _factors(builder, column) for column in body.terms}
    shared = set.intersection(*({column, *pair} for column, pair in factors.items()))
    for common in sorted(shared):
        rest = Form()
        for column, coefficient in body.terms.items():
            others = [builder.definition(c) for c in factors[column] if c != common]
            rest.add(Form(1.0) if column == common else others[0], coefficient)
        if rest.terms:
            return builder.definition(common), rest
    return None


def _all_vanish(builder: Builder, body: Form, sides: tuple[Number, Number]) -> bool:
    """Whether bounds and earlier rows give all terms one sign, which the row forbids their sum."""
    if not all(_factors(builder, column) for column in body.terms):
        return False
    rows = defaultdict(list)
    for row in builder.constraints:
        rows[frozenset(row.terms)].append(row)
    products = set()
    for column, coefficient in body.terms.items():
        forms = [Form(coefficient), *map(builder.definition, _factors(builder, column))]
        products.add(math.prod(_sign(builder, form, rows[frozenset(form.terms)]) for form in forms))
    return (products == {1} and sides[1] == 0) or (products == {-1} and sides[0] == 0)


def _sign(builder: Builder, form: Form, rows: list[Row]) -> int:
    """1 if it is never negative, -1 if it is never positive, and else 0. A number is never 0."""
    least, most = range_of(builder, form, rows, outward=-1.0)
    if not form.terms:
        return int(np.all(least > 0)) - int(np.all(most < 0))
    return 1 if np.all(least >= 0) else -int(np.all(most <= 0))


def _lacks_bounds(builder: Builder, body: Form) -> bool:
    """Whether a variable in one of its products is declared without a bound."""
    columns = builder.ancestors(column for column in body.terms if _factors(builder, column))
    for column in (builder.columns[c] for c in columns if not builder.columns[c].auxiliary):
        for end, sign in ((column.lower, -1.0), (column.upper, 1.0)):
            is_open = means_no_bound(values_of(end), sign)
            if is_open if isinstance(is_open, bool) else is_open.any():
                return True
    return False
