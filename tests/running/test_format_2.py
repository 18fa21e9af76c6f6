"""Stopped runs of format 2 keep their proof, unless they were of another model than the user's."""

import itertools
import math
import runpy
import shutil
from pathlib import Path

import h5py
import pytest
from cli_support import MODULES, assert_optimum, solved, summary

import ngbd_mpi
from ngbd_mpi import InputError, Options, Problem, Result
from ngbd_mpi.commands.cli import main

STORED = Path(__file__).parents[1] / "stored" / "format-2"
PATH = str(MODULES / "kept.py")
KEPT = runpy.run_path(PATH)


def optimum(kind="plants", count=3, alpha=None):
    """By enumeration. The cost is concave, so the plants make nothing or all that they can."""
    demands, totals = [4 + 12 * k / (count - 1) for k in range(count)], []
    is_logical = kind in ("disjunction", "power")
    for opened in itertools.product((0, 1), repeat=5):
        room, rent = (sum(itertools.compress(KEPT[n], opened)) for n in ("SIZES", "RENTS"))
        contracts = {"catalogue": [0, 5, 20], "contract": [max(d - room, 0) for d in demands]}
        for contract in contracts.get(kind, [math.inf]):
            costs = [
                min(
                    (
                        3 * math.sqrt(x) + 4 * (d - x) + 2 * (kind == "disjunction" and x > 0)
                        for x in (max(d - contract, 0), min(d, room))
                        if x <= room and d - x <= contract and not (is_logical and 0 < x < 6)
                    ),
                    default=math.inf,
                )
                for d in demands
            ]
            rent_and_fee = rent + (0.1 * contract if contract < math.inf else 0)
            tail = sorted(costs)[round(alpha * count) :] if alpha else []
            risk = rent_and_fee + sum(tail) / len(tail) if alpha else 0
            totals.append(rent_and_fee + sum(costs) / count + risk)
    return min(totals)


def copy(name, tmp_path):
    return shutil.copytree(STORED / name, tmp_path / "run")


def bounds_of(folder):
    with h5py.File(folder / "checkpoint.h5") as root:
        return root["history"][:, 3].tolist()


@pytest.mark.parametrize(
    ("name", "model", "best"),
    [
        ("contract", [PATH, "--kind", "contract"], optimum("contract")),
        (
            "cvar",
            [PATH, "--count", "5", "--cvar", "--cvar-alpha", "0.6"],
            optimum(count=5, alpha=0.6),
        ),
        ("disjunction", [PATH, "--kind", "disjunction"], optimum("disjunction")),
        (
            "disjunction-template",
            [PATH, "--kind", "disjunction", "--template"],
            optimum("disjunction"),
        ),
        ("many", [PATH, "--count", "2100", "--template"], optimum(count=2100)),
        ("pooling", ["sarawak1", "--points", "2"], 21669.43),
    ],
)
def test_a_run_goes_on_with_its_proof(tmp_path, name, model, best):
    before = bounds_of(folder := copy(name, tmp_path))
    assert main(["status", str(folder)]) == main(["verify", str(folder), *model]) == 0
    assert main(["run", *model, "--out", str(folder), "--resume"]) == 0
    assert_optimum(summary(folder), best)
    assert bounds_of(folder)[: len(before)] == before and not (folder / "format-2").exists()
    assert main(["verify", str(folder), *model]) == main(["report", str(folder)]) == 0


def test_on_many_ranks_too(tmp_path):
    before = bounds_of(folder := copy("disjunction", tmp_path))
    record = solved(folder, PATH, "--kind", "disjunction", "--resume", ranks=3)
    assert_optimum(record, optimum("disjunction"))
    assert bounds_of(folder)[: len(before)] == before


@pytest.mark.parametrize(("name", "verdict"), [("power", 0), ("catalogue", 1)])
def test_a_run_of_another_model_is_proved_again(tmp_path, capsys, name, verdict):
    folder, model, best = copy(name, tmp_path), [PATH, "--kind", name], optimum(name)
    stored = Result.read(folder)
    assert stored.bound > best + 0.2 or stored.first_stage["contract"] not in (0, 5, 20)
    assert main(["verify", str(folder), *model]) == verdict
    assert main(["run", *model, "--out", str(folder), "--resume"]) == 0
    assert "may have misread this model" in capsys.readouterr().out
    assert_optimum(summary(folder), best)
    assert max(bounds_of(folder)) <= best + 1e-6
    assert main(["verify", str(folder), *model]) == 0
    for path in (STORED / name).iterdir():
        assert (folder / "format-2" / path.name).read_bytes() == path.read_bytes()


def test_so_is_a_run_whose_incumbent_breaks_the_model(tmp_path):
    with h5py.File((folder := copy("disjunction", tmp_path)) / "checkpoint.h5", "r+") as root:
        root["evaluations/recourse"][:, 1:] += 0.5
        root.attrs.update(objective=1.0)
    ngbd_mpi.solve(KEPT["problem"]("disjunction"), Options(out=folder, resume=True, quiet=True))
    assert_optimum(summary(folder), optimum("disjunction"))


@pytest.mark.parametrize(
    "change",
    [
        "m.on.least.set_value(m.made >= 7)",
        "m.law.deactivate()",
        "m.new = mpec.Complementarity(expr=mpec.complements(m.made >= 0, m.bought >= 0))",
    ],
)
def test_a_changed_model_is_refused(tmp_path, change):
    from pyomo import mpec

    def build(k):
        exec(change, {"m": (m := KEPT["disjunction"](4.0 + 6 * k)), "mpec": mpec})
        return m

    options = Options(out=copy("disjunction", tmp_path), resume=True, quiet=True)
    with pytest.raises(InputError, match="cannot resume"):
        ngbd_mpi.solve(Problem(build, 3, ["open"]), options)


@pytest.mark.parametrize("is_resumed", [False, True])
@pytest.mark.parametrize(
    ("flags", "words"), [(["--cvar"], "--cvar-alpha 0.6;"), ([], "had --cvar;")]
)
def test_another_risk_is_refused_by_its_flag(tmp_path, capsys, flags, words, is_resumed):
    run = ["run", PATH, "--count", "5", "--out", str(copy("cvar", tmp_path)), "--resume"]
    if is_resumed:
        assert main([*run, "--cvar", "--cvar-alpha", "0.6"]) == 0
    assert main([*run, *flags]) == 2
    assert words in capsys.readouterr().err
