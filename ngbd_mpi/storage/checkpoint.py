"""The algorithm's state in HDF5. docs/files.md has the schema."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..algorithm.gaps import relative_gap
from ..algorithm.state import Box, Cut, Evaluation, State
from ..algorithm.workers.assembly import Outline
from ..base.arrays import Floats, Ints
from ..compiler.structure import FirstStage, FirstStageVariable
from ..errors import InputError
from ..identity.fingerprint import NAMES, Fingerprint
from .folder import CHECKPOINT, PREVIOUS, RECOURSE
from .hdf5 import (
    get_record,
    get_texts,
    open_hdf5,
    put,
    put_record,
    put_rows,
    put_texts,
    writing_hdf5,
)

FORMAT = 3
_BY_DESIGN = ("lower", "upper", "tried", "bounded", "cut_value", "cut_gradient")
_SCALARS = ("nodes", "aim", "estimate")
_ATTRIBUTES = ("groups", "master_bound", "floor", "incumbent", "objective", "bound", "iterations")
_SHARDS_AT_ONCE = 64
Order = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Loaded:
    state: State
    path: Path
    migrated: int  # the format that it came from with nothing proved, or 0


def write_checkpoint(
    folder: Path, state: State, outline: Outline, options: dict[str, Any], keep: bool
) -> None:
    """With `keep`, the checkpoint that is there becomes the previous one."""
    with writing_hdf5(folder / CHECKPOINT, FORMAT, folder / PREVIOUS if keep else None) as root:
        put_record(root, "model", _describe(outline))
        put_record(root, "options", options)
        put_record(
            root,
            "totals",
            {"counts": {n: int(c) for n, c in state.counts.items()}, "seconds": state.seconds},
        )
        put_texts(root, "recourse_names", outline.recourse_names)
        put_texts(root, "fingerprint/parts", outline.fingerprint.parts)
        put(root, "fingerprint/hashes", list(outline.fingerprint.parts.values()), np.uint64)
        put(root, "fingerprint/blocks", outline.fingerprint.shards)
        put_texts(root, "trusted", sorted(state.trusted))
        put_texts(root, "claims/solver", list(state.claims))
        put(root, "claims/bound", list(state.claims.values()), float)
        put_texts(root, "claims/refuted", sorted(state.refuted))
        for name in _ATTRIBUTES:
            root.attrs[name] = getattr(state, name)
        cuts, designs = (
            _put_boxes(root, state) if state.has_continuous else state.cuts,
            state.designs,
        )
        put(root, "cuts/group", [cut.group for cut in cuts], np.int64)
        put(root, "cuts/constant", [cut.constant for cut in cuts], float)
        put(
            root,
            "cuts/gradient",
            np.reshape([c.gradient for c in cuts], (len(cuts), state.linking)),
        )
        put(
            root,
            "designs/bits",
            np.reshape(designs, (len(designs), state.linking)),
            float if state.has_continuous else np.int8,
        )
        put(root, "designs/bound", state.bounds)
        put(root, "valued/design", list(state.values), np.int64)
        put(root, "valued/objective", list(state.values.values()), float)
        put(root, "designs/culprit", state.infeasible_in, np.int64)
        put(root, "history", np.reshape(state.history, (-1, 4)), float)
        works = list(state.evaluations.values())
        put(root, "evaluations/design", list(state.evaluations), np.int64)
        for name in (*_BY_DESIGN, *_SCALARS):
            put(root, f"evaluations/{name}", [getattr(work, name) for work in works])
        if any(work.recourse.stems for work in works):
            _put_places(root, works)
        count = sum(int(state.partition.sizes(_solved(work)).sum()) for work in works)
        table, at = put_rows(root, "evaluations/recourse", count, 1 + state.width), 0
        for work in works:
            for shards in _pieces(_solved(work)):
                rows = np.vstack([work.recourse.get(shard) for shard in shards.tolist()])
                table[at : at + len(rows)] = rows
                at += len(rows)


def read_checkpoint(
    folder: Path,
    outline: Outline,
    name_of: Callable[[int], str],
    warn: Callable[[str], None],
    migrate: Callable[[Any, Path], State],
) -> Loaded | None:
    """The newest checkpoint that is whole, or None if the folder has none at all.

    `migrate` makes a state from an open file whose bounds may be false.
    """
    damaged: list[str] = []
    for path in (folder / CHECKPOINT, folder / PREVIOUS):
        if not path.exists():
            continue
        try:
            with open_hdf5(path, FORMAT) as root:
                version = int(root.attrs["format"])
                now = outline.as_format_2 if version == 2 else outline.fingerprint
                assert now is not None
                is_broken = outline.audited is not None and (outline.audited[:, 2] == 0).any()
                may_be_false = version == 1 or now.is_doubtful or (version == 2 and is_broken)
                old = version if may_be_false else 0
                _require_same_outline(root, path, outline, only_names=old == 2)
                if version > 1:
                    _require_same_data(root, path, outline, now, name_of)
                state = migrate(root, path) if old else _read_state(root, outline, folder)
        except (InputError, MemoryError):
            raise
        except Exception:  # HDF5 reports damage in many ways
            damaged.append(str(path))
            continue
        if damaged:
            warn(f"{damaged[0]} is damaged; going on from the one before, {path}")
        return Loaded(state, path, old)
    if damaged:
        raise InputError(
            f"{' and '.join(damaged)}: damaged, with no whole checkpoint left; start again with "
            "--overwrite"
        )
    return None


def peek_checkpoint(folder: Path) -> dict[str, Any] | None:
    """The figures of the newest checkpoint that opens, in the user's sense."""
    for path in (folder / CHECKPOINT, folder / PREVIOUS):
        with suppress(OSError, KeyError, RuntimeError), open_hdf5(path, FORMAT) as root:
            model, ends = get_record(root, "model"), (root.attrs["objective"], root.attrs["bound"])
            sign = -1 if model["sense"] == "maximize" else 1
            return {
                "time": path.stat().st_mtime,
                "scenarios": model["scenarios"],
                "iteration": int(root.attrs.get("iterations", len(root["designs/bound"]))),
                "seconds": get_record(root, "totals")["seconds"]["total"],
                "objective": sign * float(ends[0]),
                "bound": sign * float(ends[1]),
                "rel_gap": relative_gap(*ends),
            }
    return None


class Met(NamedTuple):
    """A design that the search did not find infeasible. Its figures are in the user's sense."""

    design: dict[str, float]
    bound: float
    value: float | None  # the best found, if it has a point in every scenario


def designs_met(folder: Path, most: int) -> list[Met]:
    """Those with the best values, and then those with the best bounds: `most` of each.

    Format 1's bounds may be false, so it gives none.
    """
    with suppress(OSError, KeyError, RuntimeError), open_hdf5(folder / CHECKPOINT, FORMAT) as root:
        model, bounds = get_record(root, "model"), root["designs/bound"][()]
        stage = stored_first_stage(root)
        sign = -1 if model["sense"] == "maximize" else 1
        values = dict(sorted(stored_values(root).items(), key=lambda pair: pair[1]))
        best = [*values][:most] + [k for k in np.argsort(bounds)[:most] if np.isfinite(bounds[k])]
        return [
            Met(
                stage.decode(root["designs/bits"][k].astype(float)),
                sign * float(bounds[k]),
                sign * values[k] if k in values else None,
            )
            for k in (dict.fromkeys(best) if root.attrs["format"] > 1 else [])
        ]
    return []


def stored_first_stage(root: Any) -> FirstStage:
    entries = get_record(root, "model")["first_stage"]
    return FirstStage(tuple(_variable(*entry) for entry in entries))


def _variable(name: str, *described: Any) -> FirstStageVariable:
    if isinstance(described[0], str):
        return FirstStageVariable(name, -np.inf, np.inf, True, described[0] == "integer")
    if isinstance(values := described[0], list):
        return FirstStageVariable(name, values[0], values[-1], values=tuple(values))
    lower, upper, step = (*described, 1)[:3]
    return FirstStageVariable(name, lower, upper, step=step)


def _entry(variable: FirstStageVariable) -> list[Any]:
    if variable.is_continuous:
        return [variable.name, "integer" if variable.is_whole else "continuous"]
    if variable.values:
        return [variable.name, list(variable.values)]
    return [variable.name, variable.lower, variable.upper, *[variable.step] * (variable.step != 1)]


def formats_in(folder: Path) -> set[int]:
    """Of the checkpoints that open."""
    formats = set()
    for path in (folder / CHECKPOINT, folder / PREVIOUS):
        with suppress(Exception), open_hdf5(path, FORMAT) as root:  # the reader reports it
            formats.add(int(root.attrs["format"]))
    return formats


def stored_values(root: Any) -> dict[int, float]:
    """The best value found for some rows of `designs`. Older checkpoints have none."""
    if "valued" not in root:
        return {}
    columns = (root[f"valued/{name}"][()].tolist() for name in ("design", "objective"))
    return dict(zip(*columns, strict=True))


def stored_fingerprint(root: Any) -> Fingerprint:
    hashes = root["fingerprint/hashes"][()].tolist()
    parts = dict(zip(get_texts(root, "fingerprint/parts"), hashes, strict=True))
    return Fingerprint(parts, root["fingerprint/blocks"][()])


def read_totals(root: Any) -> tuple[Counter[str], dict[str, float]]:
    totals = get_record(root, "totals")
    return Counter(totals["counts"]), totals["seconds"]


def recourse_order(root: Any, outline: Outline) -> Order:
    """Puts the columns of stored rows in today's order, which follows that of the constraints."""
    place = {name: k + 1 for k, name in enumerate(get_texts(root, "recourse_names"))}
    for name, stored in outline.as_format_2.renamed if outline.as_format_2 else ():
        place.setdefault(name, place.get(stored, -1))
    order = np.array([0, *(place.get(name, -1) for name in outline.recourse_names)])
    return lambda rows: np.where(order < 0, np.nan, rows[:, order])


def refusal(path: Path, change: str, hint: str = "") -> InputError:
    return InputError(
        f"cannot resume: the model is not the one in {path} ({change}); restore the model, "
        f"or start again with --overwrite or another --out{hint}"
    )


def _put_boxes(root: Any, state: State) -> list[Cut]:
    """Returns the cuts that the boxes' numbers refer to."""
    boxes = state.boxes
    numbers = {cut: k for k, cut in enumerate(dict.fromkeys(c for b in boxes for c in b.cuts))}
    for name in ("low", "high"):
        put(
            root,
            f"boxes/{name}",
            np.reshape([getattr(b, name) for b in boxes], (-1, state.linking)),
        )
    put(root, "boxes/bound", [box.bound for box in boxes], float)
    put(root, "boxes/count", [len(box.cuts) for box in boxes], np.int64)
    put(root, "boxes/cuts", [numbers[cut] for box in boxes for cut in box.cuts], np.int64)
    return list(numbers)


def _get_boxes(root: Any, cuts: list[Cut]) -> list[Box]:
    numbers = iter(root["boxes/cuts"][()].tolist())
    columns = (root[f"boxes/{name}"][()] for name in ("low", "high", "bound", "count"))
    return [
        Box(low, high, float(bound), [cuts[next(numbers)] for _ in range(count)])
        for low, high, bound, count in zip(*columns, strict=True)
    ]


def _describe(outline: Outline) -> dict[str, Any]:
    return {
        "scenarios": outline.partition.scenarios,
        "sense": "maximize" if outline.maximize else "minimize",
        "first_stage": [_entry(variable) for variable in outline.first_stage.variables],
    }


def _require_same_outline(root: Any, path: Path, outline: Outline, only_names: bool) -> None:
    then, now = get_record(root, "model"), _describe(outline)
    for model in (then, now) if only_names else ():
        model["first_stage"] = [entry[:1] for entry in model["first_stage"]]
    if then["scenarios"] != now["scenarios"]:
        change = f"it had {then['scenarios']} scenarios and now has {now['scenarios']}"
    elif then["sense"] != now["sense"]:
        change = f"its sense was {then['sense']}"
    elif then["first_stage"] != now["first_stage"]:
        odd = [v for v in then["first_stage"] + now["first_stage"] if v not in then["first_stage"]]
        odd += [v for v in then["first_stage"] if v not in now["first_stage"]]
        change = f"its first stage differs in {odd[0][0]}"
    else:
        return
    raise refusal(path, change)


def _require_same_data(
    root: Any, path: Path, outline: Outline, now: Fingerprint, name_of: Callable[[int], str]
) -> None:
    before = stored_fingerprint(root)
    exact = outline.partition.shards == outline.partition.scenarios
    if change := now.changes(before, name_of, exact):
        hint = ". If nothing was edited, give its random data a fixed seed"
        if now.parts[NAMES] != before.parts[NAMES]:
            hint = ". A set has another order in each process, so pass sorted(names)"
        raise refusal(path, change, hint)


def _read_state(root: Any, outline: Outline, folder: Path) -> State:
    partition, width = outline.partition, len(outline.recourse_names)
    state = State(partition, outline.first_stage.linking, int(root.attrs["groups"]), width)
    state.master_bound = float(root.attrs["master_bound"])
    state.floor = float(root.attrs.get("floor", -np.inf))
    if "claims" in root:
        claims = get_texts(root, "claims/solver"), root["claims/bound"][()].tolist()
        state.claims = dict(zip(*claims, strict=True))
        state.refuted = set(get_texts(root, "claims/refuted"))
    state.incumbent, state.objective = int(root.attrs["incumbent"]), float(root.attrs["objective"])
    columns = (root[f"cuts/{name}"][()] for name in ("group", "constant", "gradient"))
    state.cuts = [Cut(int(g), float(c), slopes) for g, c, slopes in zip(*columns, strict=True)]
    if outline.first_stage.has_continuous:
        state.has_continuous, state.boxes, state.cuts = True, _get_boxes(root, state.cuts), []
    state.designs = list(root["designs/bits"][()].astype(float))
    state.bounds, state.infeasible_in = (
        root["designs/bound"][()],
        root["designs/culprit"][()].tolist(),
    )
    state.values = stored_values(root)
    state.history = [(int(i), s, u, b) for i, s, u, b in root["history"][()].tolist()]
    state.earlier_iterations = int(root.attrs["iterations"]) - len(state.designs)
    state.counts, state.seconds = read_totals(root)
    state.trusted, order = set(get_texts(root, "trusted")), recourse_order(root, outline)
    stored = {name: root[f"evaluations/{name}"][()] for name in (*_BY_DESIGN, *_SCALARS)}
    table, at = root["evaluations/recourse"], 0
    has_moved = tuple(get_texts(root, "recourse_names")) != outline.recourse_names
    for k, design in enumerate(root["evaluations/design"][()].tolist()):
        work = state.evaluation(design)
        for name, values in stored.items():
            setattr(work, name, values[k].item() if name in _SCALARS else values[k].copy())
        filed = _get_places(root, k, work, folder, order if has_moved else None)
        for shards in _pieces(np.setdiff1d(_solved(work), filed)):
            sizes = partition.sizes(shards)
            rows = order(table[at : at + sizes.sum()])
            at += len(rows)
            for shard, part in zip(shards, np.split(rows, np.cumsum(sizes)[:-1]), strict=True):
                work.recourse.put(int(shard), part)
    return state


def _solved(work: Evaluation) -> Ints:
    """The shards whose recourse stands in the checkpoint itself."""
    shards = np.flatnonzero(work.upper < np.inf)
    return shards[~work.recourse.is_filed(shards)]


def _put_places(root: Any, works: list[Evaluation]) -> None:
    stems = sorted({stem for work in works for stem in work.recourse.stems_in_use})
    places = np.zeros((len(works), len(works[0].upper), 4), np.int64)
    for own, spool in zip(places, (work.recourse for work in works), strict=True):
        if spool.stems:
            numbers = [0, *(1 + stems.index(s) if s in stems else 0 for s in spool.stems)]
            own[:, 0], own[:, 1:] = np.take(numbers, spool.places[:, 0]), spool.places[:, 1:]
    put_texts(root, "evaluations/stems", [Path(stem).name for stem in stems])
    put(root, "evaluations/places", places)


def _get_places(root: Any, k: int, work: Evaluation, folder: Path, order: Order | None) -> Ints:
    """Checks the workers' files, and takes their rows in if the columns have moved."""
    if "places" not in root["evaluations"]:
        return np.zeros(0, np.int64)
    spool, stems = work.recourse, get_texts(root, "evaluations/stems")
    spool.stems = [str(folder.resolve() / RECOURSE / Path(stem).name) for stem in stems]
    spool.places = root["evaluations/places"][k]
    filed = np.flatnonzero(spool.places[:, 0])
    for shard in filed.tolist():
        rows = spool.get(shard)
        if order is not None:
            spool.put(shard, order(rows))
    return filed


def stems_in_checkpoints(folder: Path) -> set[str]:
    """Of the workers' files that they refer to."""
    stems: set[str] = set()
    for path in (folder / CHECKPOINT, folder / PREVIOUS):
        with suppress(FileNotFoundError), open_hdf5(path, FORMAT) as root:
            if "evaluations/stems" in root:
                stems.update(get_texts(root, "evaluations/stems"))
    return stems


def _pieces(shards: Ints) -> list[Ints]:
    return [shards[at : at + _SHARDS_AT_ONCE] for at in range(0, len(shards), _SHARDS_AT_ONCE)]
