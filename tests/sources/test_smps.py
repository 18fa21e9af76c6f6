"""SMPS files as people write them, against the enumeration of a small plant's designs."""

import gzip
import itertools
import re
import shutil

import numpy as np
import pytest
from cli_support import assert_optimum, cli, solved
from gas_support import DATA

import ngbd_mpi
from ngbd_mpi import InputError, Options
from ngbd_mpi.commands.cli import main
from ngbd_mpi.sources.loading import load_target

# A probability, the demand, the price, the room that a unit made takes, and the most bought.
LISTED = [(0.25, 2, 6, 1, 100), (0.5, 7, 8, 1, 100), (0.25, 11, 8, 1.5, 5)]


def optimum(scenarios):
    """Every kink lies on a quarter."""

    def cost(size, units):
        total = 10 + 2 * size + 5 * units
        for chance, demand, price, room, most in scenarios:
            made = min(demand, (size + 3 * units) / room)
            total += chance * (made + price * (demand - made) + 1e9 * (demand - made > most))
        return total

    return min(
        cost(size, units) for units in range(21) for size in np.arange(0, 20.1 - units, 0.25)
    )


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(DATA / "smps", tmp_path / "my plant")


def edit(path, *pairs):
    text = path.read_text()
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    path.write_text(text)


def value(path, *flags):
    problem = load_target(str(path), list(flags)).problem
    return ngbd_mpi.solve(problem, Options(quiet=True, rel_gap=1e-7)).objective


def test_a_run_from_any_of_the_files_or_their_folder(folder, tmp_path):
    record = solved(tmp_path / "run", folder, ranks=2)
    assert_optimum(record, optimum(LISTED))
    assert record["first_stage"].keys() == {"SIZE", "UNITS"}
    cli("verify", tmp_path / "run")
    for path in folder.iterdir():
        assert list(load_target(str(path), []).problem.scenarios) == ["LOW", "MID", "HIGH"]


SAVED = {
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "tabs": lambda text: re.sub(" +", "\t", text).encode(),
    "free": lambda text: re.sub(r"(?m)^ +", "", re.sub(" +", " ", text)).encode(),
    "small letters": lambda text: text.lower().encode(),
    "spaces in names": lambda text: (
        text.replace("MAKE ", "MA KE")
        .replace("ROOM ", "RO OM")
        .replace("ROOM\n", "RO OM\n")
        .encode()
    ),
    "odd names": lambda text: (
        text.replace("SIZE", "s[1]").replace("UNITS", "name").replace("BUY", "1,2").encode()
    ),
    "indented": lambda text: re.sub(r"(?m)^(?=[A-Z])", " ", text).encode(),
    "repeated numbers": lambda text: re.sub(r"(?m)^ +(RHS|UP) .*\n", r"\g<0>" * 2, text).encode(),
    "spaces in periods": lambda text: re.sub(" +(FIRST|SECOND)", r"\t\1 STAGE", text).encode(),
    "fortran": lambda text: text.replace("11.0", "1.1D+1").encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_files_as_they_are_saved(folder, how):
    for path in folder.iterdir():
        path.write_bytes(SAVED[how](path.read_text()))
    assert value(folder) == pytest.approx(optimum(LISTED))


def test_zipped_files_an_explicit_time_file_and_a_maximum(folder):
    edit(folder / "plant.cor", "ROWS", "OBJSENSE\n    MAX\nROWS")
    for name in ("plant.cor", "plant.sto"):
        text = re.sub(
            r"COST +(-?)(\d)",
            lambda m: f"COST {'-' * (not m[1])}{m[2]}",
            (folder / name).read_text(),
        )
        (folder / name).unlink()
        (folder / f"{name.upper()}.gz").write_bytes(gzip.compress(text.encode()))
    periods = "TIME\nPERIODS EXPLICIT\n A\n B\nROWS\n ROOM B\n"
    periods += "COLUMNS\n SIZE A\n UNITS A\n MAKE B\n BUY B\nENDATA"
    (folder / "plant.tim").write_text(periods)
    assert value(folder) == pytest.approx(-optimum(LISTED))


@pytest.mark.parametrize(
    ("kind", "span", "demand"), [("G", -1, 5), ("E", 1, 5), ("E", -1, 4), ("L", 2, 3)]
)
def test_ranges(folder, kind, span, demand):
    edit(
        folder / "plant.cor",
        " G  DEMAND",
        f" {kind}  DEMAND",
        "BOUNDS",
        f"RANGES\n R DEMAND {span}\nBOUNDS",
    )
    (folder / "plant.sto").write_text("STOCH\nINDEP DISCRETE\n BUY COST 6 SECOND 1\nENDATA")
    assert value(folder) == pytest.approx(optimum([(1, demand, 6, 1, 100)]))


FACTORS = """STOCH
INDEP DISCRETE ADD
 RHS DEMAND -3 SECOND 0.3333
 RHS DEMAND  6 SECOND 0.6666
BLOCKS DISCRETE MULTIPLY
 BL B SECOND 0.4
  BUY COST 2
  MAKE ROOM 1.5
 BL B SECOND 0.6
  MAKE ROOM 0.5
ENDATA"""


def test_independent_numbers_and_blocks(folder):
    (folder / "plant.sto").write_text(FACTORS)
    pairs = itertools.product([(1 / 3, 2), (2 / 3, 11)], [(0.4, 1.5), (0.6, 0.5)])
    best = optimum([(p * q, demand, 12, room, 100) for (p, demand), (q, room) in pairs])
    assert value(folder) == pytest.approx(best)
    assert value(folder, "--samples", "600") == pytest.approx(best, rel=0.03)
    assert len(load_target(str(folder), ["--reduce", "2"]).problem) == 2


@pytest.mark.parametrize(
    ("law", "numbers", "mean", "sd"),
    [
        ("UNIFORM", "2 P 8", 5, 3**0.5),
        ("NORMAL", "9 P 4", 9, 2),
        ("LOGNORM", "1 P 0.25", 3.080, 1.642),
    ],
)
def test_continuous_laws(folder, law, numbers, mean, sd):
    (folder / "plant.sto").write_text(f"STOCH\nINDEP {law}\n RHS DEMAND {numbers}\nENDATA")
    drawn = load_target(str(folder), ["--samples", "4000"]).draws.values
    assert (drawn.mean(), drawn.std()) == pytest.approx((mean, sd), rel=0.02)


def test_too_many_combinations_ask_for_a_sample(folder):
    places = ["RHS DEMAND", "BUY COST", "MAKE COST", "MAKE ROOM"]
    lines = [f" {place} {1 + k / 40} P 0.025" for place in places for k in range(40)]
    (folder / "plant.sto").write_text("\n".join(["STOCH", "INDEP DISCRETE", *lines, "ENDATA"]))
    with pytest.raises(InputError, match="about 1e6 combinations.*--samples"):
        load_target(str(folder), [])
    assert len(load_target(str(folder), ["--samples", "50"]).problem) == 50


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        (
            "plant.tim",
            "ENDATA",
            "    BUY       DEMAND                   THIRD\nENDATA",
            "line 5: 'THIRD' is a third",
        ),
        ("plant.cor", "BOUNDS", "QUADOBJ", "line 21: the section QUADOBJ"),
        ("plant.cor", " UP BND", " SC BND", "line 22: a bound of the kind 'SC'"),
        ("plant.cor", " 6.0", "6,0 ", "line 17: expected a number, not '6,0'"),
        ("plant.cor", "ENDATA", "", "cut short"),
        ("plant.sto", "MAKE      ROOM", "MAKE      RUIN", "line 10: the core has no row 'RUIN'"),
        ("plant.sto", "BUY       COST", "BUT       COST", "line 7: 'BUT' is neither a column"),
        ("plant.sto", " 7.0", " 7.0 DEMAND 9", "line 6: rhs/DEMAND is given twice, as 7 and as 9"),
        ("plant.cor", "-10.0", "-10.0 BUDGET 9", "line 20: rhs/BUDGET is given twice"),
        ("plant.tim", "ROOM ", "room ", "line 4: the core has no row 'room'; it has 'ROOM'"),
        ("plant.sto", "0.50", "0.40", "line 3: the probabilities from here on sum to 0.9"),
        ("plant.sto", "HIGH      MID", "HIGH      MUD", "line 8: the parent 'MUD'"),
        ("plant.sto", "SCENARIOS     DISCRETE", "BLOCKS LINTR", "line 2: BLOCKS LINTR is not"),
    ],
)
def test_a_refusal_names_the_file_and_the_line(folder, name, old, new, said):
    edit(folder / name, old, new)
    with pytest.raises(InputError, match=f"{name}.*{said}"):
        load_target(str(folder), [])


def test_a_missing_file_is_named(folder):
    (folder / "plant.tim").unlink()
    with pytest.raises(InputError, match="no time file"):
        load_target(str(folder / "plant.cor"), [])


def test_a_number_too_long_for_its_fixed_field_is_not_cut(folder):
    for path in folder.iterdir():
        path.write_bytes(SAVED["spaces in names"](path.read_text()))
    edit(folder / "plant.cor", "         6.0   DEMAND", "6.0000000e+01  DEMAND")
    with pytest.raises(InputError, match="plant.cor, line"):
        load_target(str(folder), [])


@pytest.mark.parametrize(
    ("line", "said"), [("buy DEMAND", "neither a column"), ("R DEMAND", "no range")]
)
def test_what_the_core_lacks_is_not_guessed(folder, line, said):
    edit(folder / "plant.cor", "    RHS  ", "         ", "BOUNDS", "RANGES\n R ROOM 99\nBOUNDS")
    (folder / "plant.sto").write_text(f"STOCH\nINDEP DISCRETE\n {line} 4 SECOND 1\nENDATA")
    with pytest.raises(InputError, match=f"line 3: .*{said}"):
        load_target(str(folder), [])


def test_a_stray_file_is_passed_over_but_two_problems_are_not_guessed_between(folder, caplog):
    (folder / "older.tim").write_text("TIME\nENDATA")
    assert value(folder) == pytest.approx(optimum(LISTED))
    assert "and not older.tim" in caplog.text
    for suffix in (".cor", ".sto"):
        shutil.copy(folder / f"plant{suffix}", folder / f"older{suffix}")
    with pytest.raises(InputError, match="several core files"):
        load_target(str(folder), [])


def test_limits_are_checked_before_the_work_that_they_limit(folder):
    rows = [f"R{k}" for k in range(4400)]
    edit(folder / "plant.cor", "COLUMNS", "".join(f" L {row}\n" for row in rows) + "COLUMNS")
    lines = [f" RHS {row} {k} P 0.1" for row in rows for k in range(10)]
    (folder / "plant.sto").write_text("\n".join(["STOCH", "INDEP DISCRETE", *lines, "ENDATA"]))
    with pytest.raises(InputError, match="about 1e4400 combinations"):
        load_target(str(folder), [])
    with pytest.raises(InputError, match="45,455 scenarios of 4,400 random numbers pass the limit"):
        load_target(str(folder), ["--samples", "45455"])
    (folder / "plant.sto").unlink()
    (folder / "plant.sto.gz").write_bytes(gzip.compress(b"\n" * 2**20) * 960)
    with pytest.raises(InputError, match="plant.sto.gz passes the limit of 50,000,000 lines"):
        load_target(str(folder), [])


def test_a_name_cannot_steer_the_terminal(folder, capsys):
    edit(folder / "plant.cor", "PLANT", "PL\x1b[2JANT")
    assert main(["check", str(folder)]) == 0
    shown = capsys.readouterr().out
    assert "\x1b" not in shown and r"PL\x1b[2JANT" in shown
