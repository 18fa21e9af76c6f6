"""`--num-scens` for an mpi-sppy module that does not declare it."""

from pathlib import Path

import mpisppy
import pytest
from cli_support import MODULES

from ngbd_mpi import InputError
from ngbd_mpi.commands.cli import main
from ngbd_mpi.sources.loading import load_target

APL1P = str(Path(mpisppy.__file__).parent / "tests" / "examples" / "apl1p.py")
MODULE = """
import pyomo.environ as pyo
from mpisppy.utils.sputils import attach_root_node

def inparser_adder(cfg): pass
def kw_creator(cfg): return {{"count": {count}}}
def scenario_names_creator(count): return [f"s{{k}}" for k in range({names})]

def scenario_creator(name, count):
    m = pyo.ConcreteModel()
    m.y = pyo.Var(domain=pyo.Binary)
    m.cost = pyo.Objective(expr=count * (2 - m.y))
    attach_root_node(m, 0, [m.y])
    return m
"""


def test_the_flag_that_apl1p_is_told_to_give_is_taken():
    with pytest.raises(InputError, match="give --num-scens"):
        load_target(APL1P, [])
    assert len(load_target(APL1P, ["--num-scens", "4"]).problem) == 4


@pytest.mark.parametrize("count", ["cfg.num_scens", "cfg['num_scens']", "cfg.get('num_scens')"])
def test_the_count_reaches_the_module_and_is_stored(tmp_path, capsys, count):
    (path := tmp_path / "counted.py").write_text(MODULE.format(count=count, names="count"))
    assert main(["check", str(path)]) == 2
    assert "give --num-scens" in capsys.readouterr().err
    assert main(["run", str(path), "--num-scens", "7", "--out", str(tmp_path / "run")]) == 0
    assert "Expected objective: 7\n" in capsys.readouterr().out
    assert main(["verify", str(tmp_path / "run")]) == 0


def test_a_module_that_has_its_own_count_does_not_ignore_the_flag(tmp_path):
    (path := tmp_path / "fixed.py").write_text(MODULE.format(count=2, names=2))
    for model, flags in ((path, []), (MODULES / "depots.py", ["--instance-name", "north_4"])):
        with pytest.raises(InputError, match="leave out --num-scens"):
            load_target(str(model), [*flags, "--num-scens", "3"])
