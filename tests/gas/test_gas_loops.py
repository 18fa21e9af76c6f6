"""Opposite lines, and longer loops, under the pressure laws."""

import pytest
from table_support import noted, refusal, write_case

from ngbd_mpi import gas, solve

CASE = """\
format = 1
[tables]
units = "units.csv"
lines = "lines.csv"
[economics]
price = 1
years = 1
days_per_year = 1
discount_rate = 0
"""
UNITS = """\
name,kind,existing,max_flow,min_pressure,max_pressure,omega,nu,min_suction
Well,source,yes,80,,60,,,
A,pool,yes,,,,,,
B,pool,yes,,,,,,
City,terminal,yes,,20,,,,
"""
THIRD = UNITS + "C,pool,yes,,,,,,\n"


@pytest.fixture
def save(tmp_path):
    def write(*lines, units=UNITS, more=""):
        rows = ["from,to,existing,kappa", "Well,A,yes,0", "B,City,yes,0", *lines]
        text = "".join(f"{row},{90 if at else 'max_flow'}\n" for at, row in enumerate(rows))
        return write_case(tmp_path, units=units, lines=text, case=CASE + more)

    return write


@pytest.mark.parametrize(
    "lines",
    [
        ("A,B,yes,0.1", "B,A,yes,0.1"),
        ("B,A,yes,0", "A,B,yes,0.1"),
        ("A,B,yes,0.1", "B,A,yes,"),
        ("A,B,no,0.1", "B,A,yes,0.1"),
    ],
)
def test_a_line_that_its_opposite_stops_is_refused(save, lines):
    found = refusal(gas.read_case, save(*lines))
    assert "A->B and B->A run opposite ways" in found
    assert "no gas could ever flow in A->B; a line runs one way only, so keep the" in found
    assert "\n" not in found


def test_opposite_candidates_that_are_built_together(save):
    path = save("A,B,no,0.1", "B,A,no,0.1", more='[[together]]\nparts = ["A->B", "B->A"]')
    assert "no gas could ever flow in A->B" in refusal(gas.read_case, path)


def test_a_ring_without_a_compressor(save):
    path = save("A,B,yes,0.1", "B,C,yes,0.1", "C,A,yes,", units=THIRD)
    assert "A->B, B->C, C->A form a loop with no compressor" in refusal(gas.read_case, path)


def test_opposite_chokes_between_different_pressures(save):
    units = UNITS.replace("80,,60", "80,50,60").replace("20,,", "20,30,")
    found = refusal(gas.read_case, save("A,B,yes,", "B,A,yes,", units=units))
    assert "A->B and B->A" in found and "at least 50 and at most 30" in found


@pytest.mark.parametrize(
    "lines, units, remark",
    [
        (("A,B,no,0.1", "B,A,no,0.1"), UNITS, "equal if all are built, so no gas flows in A->B"),
        (("A,B,yes,0.1", "B,A,no,0.1"), UNITS, "equal if all are built"),
        (("A,B,yes,", "B,A,yes,"), UNITS, "makes the pressures at their ends equal"),
        (("A,B,yes,0.1", "B,C,yes,1", "C,B,yes,1"), THIRD, "no gas flows in B->C, C->B"),
        (("A,B,yes,0", "B,A,yes,0"), UNITS, ""),
        (("A,B,yes,0.1", "B,C,yes,1", "C,A,yes,1"), UNITS + "C,pool,yes,,,99,1,0.3,5\n", ""),
    ],
)
def test_a_harmless_loop_keeps_its_answer(save, lines, units, remark):
    case, remarks = noted(gas.read_case, save(*lines, units=units))
    assert remark in remarks and len(remarks.splitlines()) == bool(remark)
    assert solve(gas.build_problem(case, gas.grid(case))).objective == pytest.approx(80, rel=1e-4)
