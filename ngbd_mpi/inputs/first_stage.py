"""Finds the first-stage variables in a scenario's model, however they were named."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from pyomo.core import BooleanVar, ComponentUID, Var
from pyomo.core.base.boolean_var import BooleanVarData
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice as Slice

from ..errors import InputError

Finder = Callable[[Any], Any]
_SINGLE = (str, ComponentUID, Slice, ComponentBase)


def portable(given: Any) -> Finder | list[Any]:
    """A function as it is, and all else as names, which hold in any scenario's model."""
    if callable(given) and not isinstance(given, _SINGLE):
        return given  # type: ignore[no-any-return]
    return [name for item in _items(given) for name in _names_of(item)]


def variables_of(model: Any, stage: Finder | list[Any]) -> list[Any]:
    """The single variables, each once, in the order given."""
    found: dict[int, Any] = {}
    for item in _items(stage(model)) if callable(stage) else stage:
        if isinstance(item, str | ComponentUID):
            variables = _singles(item, _named(model, item))
        else:
            variables = [_own(model, one) for one in _singles(item, _members(item))]
        for variable in variables:
            binary = variable.get_associated_binary() if is_boolean(variable) else None
            found.setdefault(id(variable if binary is None else binary), variable)
    return list(found.values())


def is_boolean(node: Any) -> bool:
    return isinstance(node, BooleanVarData)


def _items(given: Any) -> Iterator[Any]:
    # A slice claims to have every attribute, so only its type can tell.
    if isinstance(given, _SINGLE):
        yield given
    elif isinstance(given, Mapping):
        for key, value in given.items():
            yield from _items(value if isinstance(value, ComponentBase | Slice) else key)
    elif isinstance(given, Iterable) and not isinstance(given, bytes):
        for item in given:
            yield from _items(item)
    else:
        raise InputError(
            f"first stage: expected variables, their names or slices, not {type(given).__name__}"
        )


def _names_of(item: Any) -> list[Any]:
    if isinstance(item, str | ComponentUID):
        return [item]
    if isinstance(item, Slice):
        try:
            return [ComponentUID(item)]
        except (ValueError, IndexError, NotImplementedError):  # it calls a method on its way
            return [ComponentUID(member) for member in _members(item)]
    if item.is_reference() and item.parent_block() is None:  # it has no name in any model
        return [name for part in _items(item.referent) for name in _names_of(part)]
    return [ComponentUID(item)]


def _members(item: Any) -> list[Any]:
    if not isinstance(item, Slice):
        return [item]
    try:
        return list(item)
    except (AttributeError, KeyError) as error:
        raise InputError(f"first stage: the slice {item} does not fit the model: {error}") from None


def _named(model: Any, name: Any) -> list[Any]:
    spellings = [name]
    if isinstance(name, str):  # Pyomo prints a slice with colons and dots, but reads only stars
        stars = re.sub(r"(?<=[\[,])\s*(:|\.\.\.)\s*(?=[\],])", _as_stars, name)
        spellings.append(stars)
    for spelling in spellings:
        try:
            if found := list(ComponentUID(spelling).list_components(model)):
                return found
        except (OSError, ValueError, LookupError, TypeError, AssertionError):  # not a name
            continue
    return []


def _as_stars(match: re.Match[str]) -> str:
    return "*" if match[1] == ":" else "**"


def _singles(item: Any, components: list[Any]) -> list[Any]:
    if not components:
        raise InputError(f"first stage: the model has no variable named {str(item)!r}")
    for component in components:
        if getattr(component, "ctype", None) not in (Var, BooleanVar):
            kind = getattr(getattr(component, "ctype", None), "__name__", type(component).__name__)
            hint = "; name its indicator_var" * (kind == "Disjunct")
            raise InputError(
                f"first stage: the model has no variable named {str(item)!r}, but a {kind}{hint}"
            )
    return [one for c in components for one in (c.values() if c.is_indexed() else [c])]


def _own(model: Any, variable: Any) -> Any:
    """A function may give the variables of the model that this one is a copy of."""
    home = variable.model()
    if home is None or home is model.model():
        return variable
    namesake = model.find_component(variable)
    return namesake if getattr(namesake, "ctype", None) is variable.ctype else variable
