"""The plainest cause of an infeasible case, which `check` and `run` both name."""

import math

import pytest
from cli_support import summary
from transmission_support import Grid, link, node, optimum, pipe, random_grid, resistance

from ngbd_mpi import gas
from ngbd_mpi.commands.cli import main
from ngbd_mpi.gas.formats import plainest_cause


def fork(**changes):
    """A source feeds a near town, and through it a far one."""
    rows = [
        node("in", max_supply=40),
        node("near", demand=10),
        node("far", demand=20, group="A"),
        pipe("main", ("in", "near"), diameter=800),
        pipe("spur", ("near", "far")),
    ]
    rows = [row | changes.get(row["name"], {}) for row in rows]
    return Grid(rows[:3], rows[3:], factors=changes.get("factors", (1.0,)))


def said(case, capsys, *flags):
    """By `check`, which `run` must repeat."""
    assert main(["check", str(case), *flags]) == 0
    last = capsys.readouterr().out.splitlines()[-1]
    assert main(["run", str(case), "--out", str(case.parent / "run"), *flags]) == 4
    cause = summary(case.parent / "run")["shortfall"]["cause"]
    assert f"No design can work: {cause}." in capsys.readouterr().out
    assert last.endswith(f"no design can work: {cause}.")
    return cause


NARROW = math.sqrt((70**2 - 30**2) / resistance(pipe("spur", ("a", "b"), diameter=200)))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"in": {"max_supply": 25}}, "demands by 5 kg/s: 30 kg/s must be delivered, but supplies"),
        ({"factors": (1.0, 2.0, 1.6)}, "2, the worst of 2 that fail so, the supplies fall short"),
        ({"in": {"min_supply": 33}}, "least supplies exceed what can be taken by 3 kg/s"),
        ({"spur": {"max_flow": 12}}, "at far by 8 kg/s: 20 kg/s must be delivered, but spur can"),
        ({"spur": {"diameter": 200}}, f"spur can carry at most {NARROW:.6g} kg/s in"),
        ({"spur": {"from": "far", "to": "near", "one_way": "yes"}}, "spur can carry at most 0"),
        ({"far": {"min_pressure": 75, "max_pressure": 80}}, "far needs 75 bar, but no supply"),
    ],
    ids=range(7),
)
def test_a_cause_has_its_place_and_its_amount(tmp_path, capsys, changes, words):
    assert words in said(fork(**changes).write(tmp_path), capsys)


def test_a_gap_too_small_for_a_solve_to_measure(tmp_path, capsys):
    wide = {"diameter": 3000}
    grid = fork(near={"demand": 1980.0005}, main=wide, **{"in": {"max_supply": 2000}})
    assert "by 0.0005 kg/s: 2000.0005 kg/s must" in said(grid.write(tmp_path), capsys)
    assert summary(tmp_path / "run")["shortfall"]["at_least"] == pytest.approx(0.0005)
    assert main(["report", str(tmp_path / "run")]) == 0
    assert "fall short of the demands" in (tmp_path / "run" / "report.html").read_text()


def test_a_part_of_the_network_that_is_cut_off(tmp_path, capsys):
    grid = fork()
    grid.nodes += [node("well", max_supply=1), node("isle", demand=3)]
    grid.valves.append(link("strait", ("well", "isle")))
    assert "demands at isle by 2 kg/s" in said(grid.write(tmp_path), capsys)


def test_a_pooling_case(tmp_path, capsys):
    (tmp_path / "units.csv").write_text(
        "name,kind,existing,min_flow,max_flow\nA,source,yes,,4\nB,source,no,,5\nT,terminal,yes,11,20"
    )
    (tmp_path / "lines.csv").write_text("from,to,existing\nA,T,yes\nB,T,no")
    (case := tmp_path / "case.toml").write_text(
        'format = 1\n[tables]\nunits = "units.csv"\nlines = "lines.csv"\n'
        "[economics]\ndiscount_rate = 0.1\nyears = 10\nprice = 1"
    )
    assert "by 2: 11 must be delivered, but supplies give at most 9" in said(case, capsys)


def test_no_cause_is_found_where_some_design_works(tmp_path):
    found = 0
    for seed in range(40):
        grid = random_grid(seed)
        grid.factors = tuple(factor * (1 + seed % 4) for factor in grid.factors)
        case = gas.read_case(grid.write(tmp_path / str(seed)))
        if plainest_cause(case, gas.grid(case)):
            found += 1
            assert optimum(grid) is None
    assert 5 <= found <= 35
