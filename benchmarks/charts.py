"""How the benchmarks draw."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib.figure import Figure
from measure import RESULTS


@contextmanager
def panels(name: str, count: int = 1, width: float = 5.5) -> Iterator[list[Any]]:
    figure = Figure(figsize=(width * count, 4), layout="constrained")
    axes = list(figure.subplots(1, count, squeeze=False)[0])
    yield axes
    for panel in axes:
        panel.grid(alpha=0.3)
        if panel.get_legend_handles_labels()[0]:
            panel.legend(fontsize=8)
    figure.savefig(RESULTS / f"{name}.png", dpi=90)
