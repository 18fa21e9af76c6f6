"""The kinds of component and suffix that the compiler understands. Any other is refused."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from pyomo.core import Block, Objective, Suffix, Var

from ..errors import InputError

_READ = {"Constraint", "Disjunction", "LogicalConstraint", "SOSConstraint", "Complementarity"}
# These restrict nothing by themselves.
_INERT = {
    *("Block", "BooleanVar", "BuildAction", "BuildCheck", "ContinuousSet", "Disjunct"),
    *("Expression", "ExternalFunction", "Objective", "Param", "Port", "RangeSet", "Set", "SetOf"),
    *("Suffix", "Var"),
}
# Exported suffixes that steer a solver or a transformation, and leave the model as it is.
_HINTS = {
    *("BigM", "LocalVars", "basis", "direction", "dual", "ipopt_zL_in", "ipopt_zL_out"),
    *("ipopt_zU_in", "ipopt_zU_out", "lazy", "lrc", "priority", "rc", "scaling_factor", "slack"),
    *("sstatus", "urc"),
}
_OF_SETS = ("sosno", "ref")


class Scope:
    """The active components of a model or a disjunct and of its blocks, less inner disjuncts."""

    def __init__(self, root: Any) -> None:
        self._root = root
        self._kinds = {kind.__name__: kind for kind in root.collect_ctypes(active=True)}
        for name in sorted(self._kinds.keys() - _READ - _INERT):
            for component in self.of(name):
                raise InputError(
                    f"{component.name} is a {name}, which is not supported; transform it into "
                    "ordinary constraints and binary variables first"
                )
        for suffix in self._exported():
            if suffix.local_name not in _HINTS and suffix.local_name not in _OF_SETS:
                raise InputError(
                    f"suffix {suffix.name} is exported, and may mean something that is not "
                    "supported; if it leaves the model as it is, give it the direction LOCAL"
                )

    def of(self, kind: str) -> Iterator[Any]:
        if kind not in self._kinds:
            return iter(())
        found = self._root.component_data_objects(self._kinds[kind], True, descend_into=Block)
        return iter(found)

    def sets_in_suffixes(self) -> Iterator[tuple[str, int, list[tuple[Any, Any]]]]:
        """SOS sets as AMPL's solvers take them: each one's name, level, and weighted members."""
        given: dict[str, dict[int, tuple[Any, Any]]] = {name: {} for name in _OF_SETS}
        for suffix in self._exported():
            for key, value in suffix.items() if suffix.local_name in _OF_SETS else ():
                if getattr(key, "ctype", None) is not Var:
                    raise InputError(f"suffix {suffix.name} is set for {key}, which is no variable")
                for variable in key.values() if key.is_indexed() else [key]:
                    given[suffix.local_name][id(variable)] = variable, value
        sets = defaultdict(list)
        for key, (variable, number) in given["sosno"].items():
            if number and key not in given["ref"]:
                raise InputError(f"{variable.name} has the suffix sosno, but no exported ref")
            if number:
                sets[number].append(given["ref"][key])
        for number, members in sets.items():
            yield f"the SOS set with sosno {number}", 1 if number > 0 else 2, members

    def _exported(self) -> Iterator[Any]:
        suffixes = self._root.component_objects(Suffix, True) if "Suffix" in self._kinds else ()
        return (suffix for suffix in suffixes if suffix.export_enabled() and len(suffix))


def the_objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(Objective, active=True))
    if not objectives:
        raise InputError("the model has no active objective; add one, with the cost of both stages")
    if len(objectives) > 1:
        names = ", ".join(objective.name for objective in objectives[:5])
        raise InputError(f"the model has several objectives ({names}); deactivate all but one")
    return objectives[0]
