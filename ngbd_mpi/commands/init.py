"""`init`: write a small case to edit."""

from __future__ import annotations

import csv
import io
import os
import shlex
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

from ..base.log import say
from ..errors import InputError
from . import Context, parser_for

_TABLES = ("units", "lines")
_WORKBOOK = "network.xlsx"


def main(arguments: list[str], context: Context) -> int:
    parser = parser_for("init")
    parser.add_argument("folder", metavar="DIR", type=Path, help="made if it does not exist")
    parser.add_argument("--xlsx", action="store_true", help="one workbook, not two CSV files")
    parsed = parser.parse_args(arguments)
    folder = parsed.folder.expanduser()
    names = context.world.once(lambda: _write(folder, _starter(parsed.xlsx)))
    if context.speaks:
        case = shlex.quote(str(folder / "case.toml"))
        say(f"Wrote {', '.join(names)} in {folder}. Edit them, and then:")
        say(f"  ngbd-mpi check {case}\n  ngbd-mpi run {case}")
    return 0


def _starter(as_workbook: bool) -> dict[str, bytes]:
    folder = files("ngbd_mpi") / "gas" / "starter"
    case = (folder / "case.toml").read_text("utf-8")
    tables = {name: (folder / f"{name}.csv").read_text("utf-8") for name in _TABLES}
    if not as_workbook:
        return {"case.toml": case.encode()} | {f"{n}.csv": t.encode() for n, t in tables.items()}
    for name in _TABLES:
        case = case.replace(f'"{name}.csv"', f'"{_WORKBOOK}" # its sheet named {name}')
    return {"case.toml": case.encode(), _WORKBOOK: _workbook(tables)}


def _workbook(tables: dict[str, str]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font

    from ..spreadsheets.numbers import parse_number

    book, saved = Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, text in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row in csv.reader(text.splitlines()):
            sheet.append([cell or None for cell in row])
        for title, *cells in sheet.columns:
            title.font = Font(bold=True)
            longest = max(len(cell.value or "") for cell in (title, *cells))
            sheet.column_dimensions[title.column_letter].width = longest + 3
            for cell in cells:
                if cell.value and cell.value.endswith("%"):
                    cell.number_format = "0.00%"
                with suppress(ValueError):
                    cell.value = parse_number(cell.value or "", ".", may_be_percent=True)
    book.save(saved)
    return saved.getvalue()


def _write(folder: Path, contents: dict[str, bytes]) -> list[str]:
    """All of the files or none, and never over another."""
    if taken := [name for name in contents if os.path.lexists(folder / name)]:
        raise InputError(f"{folder} already has {', '.join(taken)}; name another folder")
    if os.path.isfile(folder):
        raise InputError(f"{folder} is a file; name a folder")
    written = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            with (folder / name).open("xb") as file:
                written.append(folder / name)
                file.write(content)
    except OSError as error:
        for path in written:
            path.unlink(missing_ok=True)
        raise InputError(f"cannot write the case in {folder}: {error.strerror}") from None
    return list(contents)
