"""A small case whose tables a test edits, and then saves as CSV files or as a workbook."""

import csv

import openpyxl
import pytest

from ngbd_mpi import InputError, gas
from ngbd_mpi.spreadsheets.remarks import remarks_to

CASE = """\
format = 1
money_unit = "M$"
flow_unit = "MMscfd"
[tables]
units = "units.{kind}"
lines = "lines.{kind}"
[economics]
price_scale = 1e-6
years = 20
discount_rate = 0.1
[qualities]
co2 = "mole fraction"
sulfur = "linear"
"""
UNITS = """\
name,kind,existing,capital_cost,max_flow,price,co2,max_co2,sulfur,max_sulfur
Ash,source,yes,0,300,,0.01,,3,
Total,source,no,500,550,,0.005,,1,
Hub,pool,yes,0,,,,,,
City,terminal,yes,40,700,4500,,0.025,,2
"""
LINES = """\
from,to,existing,capital_cost,max_flow
Ash,Hub,yes,0,310
Total,Hub,no,120,
Hub,City,yes,15,1000
"""


def write_table(path, text, formats=None):
    """`formats` has number formats by cell. A formula is saved without its value."""
    if path.suffix != ".xlsx":
        path.write_text(text, "utf-8")
        return path
    book = openpyxl.Workbook()
    for row in csv.reader(text.splitlines()):
        book.active.append(list(map(_typed, row)))
    for cell, code in (formats or {}).items():
        book.active[cell].number_format = code
    book.save(path)
    return path


def _typed(text):
    try:
        return float(text)
    except ValueError:
        return text or None


def write_case(folder, kind="csv", units=UNITS, lines=LINES, case=CASE, formats=None):
    write_table(folder / f"units.{kind}", units, formats)
    write_table(folder / f"lines.{kind}", lines)
    (folder / "case.toml").write_text(case.replace("{kind}", kind), "utf-8")
    return folder / "case.toml"


def noted(read, *arguments, **more):
    """What `read` returns, and its remarks as one text."""
    remarks = []
    with remarks_to(remarks.append):
        return read(*arguments, **more), "\n".join(remarks)


def parts(path):
    return [(p.name, p.kind, p.existing, p.numbers) for p in gas.read_case(path).parts]


def refusal(read, *arguments, **more):
    with pytest.raises(InputError) as caught:
        read(*arguments, **more)
    return str(caught.value)


def with_column(text, title, *cells):
    rows = text.splitlines()
    cells = [title, *cells, *[""] * len(rows)]
    return "".join(f"{row},{cell}\n" for row, cell in zip(rows, cells, strict=False))


def with_row(text, row, at=None):
    """The row is padded to the header's width."""
    rows = text.splitlines()
    row += "," * (rows[0].count(",") - row.count(","))
    rows.insert(len(rows) if at is None else at, row)
    return "\n".join(rows) + "\n"
