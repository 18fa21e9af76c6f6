"""A problem together with what the command line knows about it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .problem import Problem
from .storage.solution import Tables


class Target:
    """What a MODEL argument stands for. `source` is stored, so that it can be loaded again."""

    objective_name = "Expected objective"
    unit = ""
    tables: Tables | None = None

    def __init__(self, problem: Problem, title: str = "") -> None:
        self.problem, self.title = problem, title
        self.source: dict[str, Any] = {}

    def describe(self, first_stage: Mapping[str, int]) -> list[str]:
        """The design in words."""
        chosen = [f"{name} = {value}" for name, value in first_stage.items() if value]
        if not chosen:
            return ["Every first-stage variable is 0."] if first_stage else []
        rest = f", and {len(chosen) - 60} more" if len(chosen) > 60 else ""
        others = "; the others are 0" if len(chosen) < len(first_stage) else ""
        return [f"First stage: {', '.join(chosen[:60])}{rest}{others}"]
