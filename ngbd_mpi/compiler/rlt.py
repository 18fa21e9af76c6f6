"""Reformulation-linearization: redundant rows that tighten the relaxation of products."""

from __future__ import annotations

from collections import defaultdict

from .builder import Builder, Row
from .forms import Form, is_exactly, key_of, single
from .structure import POWER, PRODUCT, QUOTIENT


def add_product_rows(builder: Builder) -> None:
    """Multiply each row by every column whose products with all of the row's columns exist."""
    products: dict[int, dict[int, int]] = defaultdict(dict)
    for kind, result, left, right, exponent, *_ in builder.operations:
        if kind == PRODUCT:
            products[left][right] = products[right][left] = result
        elif kind == QUOTIENT:
            products[result][right] = products[right][result] = left
        elif kind == POWER and is_exactly(exponent, 2):
            products[left][left] = result
    if not products:
        return
    for row in [*builder.constraints, *builder.derived]:
        recourse = [column for column in row.terms if column >= builder.linking]
        if len(row.terms) < 2 or not recourse:
            continue
        for multiplier in sorted(set.intersection(*(set(products[c]) for c in row.terms))):
            builder.place = row.name
            multiplied = Form()
            for column, coefficient in row.terms.items():
                multiplied.add(single(products[column][multiplier]), coefficient)
            if key_of(row.lower) == key_of(row.upper):
                multiplied.add(single(multiplier), -row.lower)
            else:
                multiplied.add(single(_bounded_product(builder, row, multiplier)), -1.0)
            builder.derived.append(Row(row.name, multiplied.terms, 0.0, 0.0))


def _bounded_product(builder: Builder, row: Row, multiplier: int) -> int:
    """The product of the multiplier and an inequality's activity.

    Its envelope is the inequality times the multiplier's bound factors, and unlike a fixed row it
    tightens as the search narrows those bounds.
    """
    activity = builder.column_for(Form(0.0, row.terms))
    builder.derived.append(Row(row.name, {activity: 1.0}, row.lower, row.upper))
    return builder.product(activity, multiplier)
