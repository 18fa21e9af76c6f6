"""What a solve returns, in the user's own sense and names."""

from __future__ import annotations

import json
import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from ..base.arrays import Floats
from ..errors import InputError
from ..identity.format2 import is_added
from .folder import SUMMARY
from .hdf5 import check_version, get_texts
from .solution import reading_solution, stored_design, stored_parameters

FORMAT = 1


class _Recourse:
    """The incumbent's recourse: in memory, or read from a run's folder when it is asked for."""

    def __init__(
        self,
        folder: Path | None = None,
        scenarios: list[str] | None = None,
        names: tuple[str, ...] = (),
        values: Floats | None = None,
        parameters: Mapping[str, Floats] | None = None,
    ) -> None:
        self._parameters = parameters
        self._folder, self._names, self._values = folder, names, values
        self._rows = {name: row for row, name in enumerate(scenarios or [])}

    def of(self, scenario: Any, first_stage: dict[str, float]) -> dict[str, float]:
        if self._folder is None:
            assert self._values is not None
            row = self._values[self._row(scenario)]
        else:
            with reading_solution(self._folder) as root:
                if stored_design(root) != first_stage:
                    raise InputError(f"{self._folder} now holds another design; read it again")
                if not self._rows:
                    self._rows = {n: k for k, n in enumerate(get_texts(root, "scenario_names"))}
                self._names = tuple(get_texts(root, "recourse/labels"))
                row = root["recourse/values"][self._row(scenario)]
        pairs = zip(self._names, row.tolist(), strict=True)
        return {name: value for name, value in pairs if not math.isnan(value)}

    def parameters(self, scenario: Any) -> dict[str, float]:
        """The uncertain Params, after `of`. Those that were too many to store are NaN."""
        row = self._row(scenario)
        if self._parameters is not None or self._folder is None:
            return {name: float(values[row]) for name, values in (self._parameters or {}).items()}
        with reading_solution(self._folder) as root:
            return stored_parameters(root, row)

    def _row(self, scenario: Any) -> int:
        if str(scenario) not in self._rows:
            raise InputError(f"there is no scenario named {scenario!r}")
        return self._rows[str(scenario)]


@dataclass(frozen=True, kw_only=True)
class Result:
    """The outcome of a solve. The attributes are the keys of `summary.json`; None is unknown.

    Attributes:
        status: what is proved: "optimal", "feasible", "infeasible" or "unknown".
        stop_reason: "gap", "infeasible", "time_limit", "iteration_limit", "signal" or "unresolved".
        sense: "minimize" or "maximize".
        objective: the incumbent's expected value.
        bound: no design is better than this.
        rel_gap: `|bound - objective| / |objective|`.
        first_stage: the incumbent's first-stage variables, by name.
        scenarios: their number.
        ranks: their number.
        iterations: the number of designs that the master proposed.
        seconds: "total" and the time of each phase, over all runs in the folder.
        counts: how many subproblems, cuts and designs of each kind there were.
        conflict: for an infeasible problem, a "scenario", the "constraints" that it cannot meet,
            and the "design" under which, or None if it cannot under any.
        trusted: the outside solvers whose unchecked claims the bound rests on, such as ["SCIP"].
            It is empty if checked arithmetic proves it all.
        risk: under CVaR, its "weight", "alpha" and "mean_weight", and the incumbent's "mean" and
            "tail". The objective and the bound are then of their weighted sum.
        shortfall: for an infeasible gas case that `run` solved, what is missed, where and when.
        extremes: if `run` tried the design at the ends of the stated ranges, the "count" of those
            extremes, in how many it "failed" or is "open", and an "example" of a failure.
    """

    status: str
    stop_reason: str
    sense: str | None
    objective: float | None
    bound: float | None
    rel_gap: float | None
    first_stage: dict[str, float] | None
    scenarios: int
    ranks: int
    iterations: int
    seconds: dict[str, float]
    counts: dict[str, int]
    conflict: dict[str, Any] | None
    trusted: list[str] | None = None
    risk: dict[str, float] | None = None
    shortfall: dict[str, Any] | None = None
    extremes: dict[str, Any] | None = None
    _recourse: _Recourse | None = field(default=None, repr=False, compare=False)

    @classmethod
    def read(cls, folder: str | os.PathLike[str]) -> Result:
        """The result that a run left in its folder."""
        path = Path(folder, SUMMARY)
        try:
            record = json.loads(path.read_text(encoding="utf-8-sig"))
            check_version(path, record["format"], FORMAT)
            later = ["trusted", "risk", "shortfall", "extremes"]  # which may be missing
            record = dict.fromkeys(later) | record
            values = {name: record[name] for name in _keys()}
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"{folder} holds no finished run ({path}: {error.strerror})") from None
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is damaged; run again with --resume to rewrite it") from None
        return cls(**values, _recourse=_Recourse(Path(folder).resolve()))

    def recourse(self, scenario: Any) -> dict[str, float]:
        """The incumbent's recourse variables in the scenario of this name."""
        if self.first_stage is None or self._recourse is None:
            raise InputError(f"the result has no solution: its status is {self.status}")
        return self._recourse.of(scenario, self.first_stage)

    def load(self, model: Any, scenario: Any) -> None:
        """Set a model's variables to the incumbent's values, and its Params to the scenario's."""
        from pyomo.core import BooleanVar, Var

        from ..inputs.models import members_of

        values = self.recourse(scenario) | (self.first_stage or {})
        variables = {v.name: v for v in members_of(model, (Var, BooleanVar))}
        for name in values.keys() - variables.keys():
            if not is_added(name):
                raise InputError(f"the model has no variable {name}; is it scenario {scenario}?")
        for name, variable in variables.items():
            if name in values and variable.ctype is Var:
                variable.set_value(values[name], skip_validation=True)
        for name, variable in variables.items():
            if variable.ctype is BooleanVar:
                binary = variable.get_associated_binary()
                value = values.get(name, None if binary is None else values.get(binary.name))
                if value is not None:
                    variable.set_value(value > 0.5)
                if value is not None and binary is not None:
                    binary.set_value(value, skip_validation=True)
        self._load_parameters(model, scenario)

    def _load_parameters(self, model: Any, scenario: Any) -> None:
        assert self._recourse is not None
        for name, value in self._recourse.parameters(scenario).items():
            if math.isnan(value):
                warnings.warn(
                    f"the run has too many values of uncertain Params to store, so {name} and the "
                    "others keep theirs; load into problem.model(scenario)",
                    stacklevel=3,
                )
                return
            param = model.find_component(name)
            if (
                hasattr(param, "is_parameter_type")
                and param.is_parameter_type()
                and not param.is_constant()
            ):
                param.set_value(value)

    @property
    def _stopped(self) -> bool:
        return self.status in ("feasible", "unknown")

    def _record(self) -> dict[str, Any]:
        return {"format": FORMAT} | {name: getattr(self, name) for name in _keys()}


def _keys() -> list[str]:
    return [f.name for f in fields(Result) if not f.name.startswith("_")]
