"""What mpi-sppy's generic driver does for a module is done here too."""

import pytest
from cli_support import summary

from ngbd_mpi.commands.cli import main

pytest.importorskip("mpisppy")

MODULE = """
import pyomo.environ as pyo
from mpisppy.utils.sputils import attach_root_node

def scenario_creator(name, extra=0):
    m = pyo.ConcreteModel()
    m.y, m.z = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(1 + 2 * int(name), 500))
    m.cost = pyo.Objective(expr=m.y + m.z + extra)
    attach_root_node(m, m.y, [m.y], {tied})
    return m

def scenario_names_creator(count):
    return [str(k) for k in range(count or 2)]

def inparser_adder(cfg):
    {declared}

def kw_creator(cfg):
    return dict(extra={extra})
"""
OWN_SEED = "cfg.add_to_config('seed', 'mine', int, 0)"


def objective(tmp_path, *flags, tied=None, declared="pass", extra=0):
    (path := tmp_path / "module.py").write_text(MODULE.format_map(locals()))
    assert main(["run", str(path), *flags, "--out", str(tmp_path / "run"), "--overwrite"]) == 0
    return summary(tmp_path / "run")["objective"]


@pytest.mark.parametrize(
    ("flags", "parts", "optimum"),
    [
        ([], {"tied": "[m.z]"}, 3),
        ([], {"extra": "cfg.EF + (cfg.scenarios_per_bundle or 10)"}, 12),
        (["--cvar", "--cvar-alpha", "0.5"], {"declared": "cfg.cvar_args()"}, 2 + 3),
        (["--seed", "7"], {"extra": "cfg.seed"}, 9),
        (["--seed", "7"], {"extra": "cfg.seed", "declared": OWN_SEED}, 9),
    ],
)
def test_the_optimum(tmp_path, flags, parts, optimum):
    assert objective(tmp_path, *flags, **parts) == pytest.approx(optimum, rel=1e-4)


def test_the_seed_chooses_the_sample(tmp_path):
    flags = ["--num-scens", "100", "--samples", "3", "--sampler", "mc", "--seed"]
    first, second, again = (objective(tmp_path, *flags, seed) for seed in "121")
    assert first == again != second
