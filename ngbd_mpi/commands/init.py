"""`init`: write a case to edit, which is a small example or an imported network."""

from __future__ import annotations

import csv
import io
import os
import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

from ..base.log import say
from ..errors import InputError
from . import Context, parser_for

Grid = Sequence[Sequence[str | float]]
_WORKBOOK = "network.xlsx"


def main(arguments: list[str], context: Context) -> int:
    parser = parser_for("init")
    parser.add_argument("folder", metavar="DIR", type=Path, help="made if it does not exist")
    parser.add_argument("--xlsx", action="store_true", help="one workbook, not CSV files")
    start = parser.add_mutually_exclusive_group()
    start.add_argument(
        "--transmission", action="store_true", help="an example with pressures and loops"
    )
    start.add_argument(
        "--from",
        dest="source",
        type=Path,
        metavar="FILE",
        help="import a matgas .m file, or a GasLib .net file with its .scn",
    )
    parsed = parser.parse_args(arguments)
    folder = parsed.folder.expanduser()

    def write() -> tuple[list[str], list[str]]:
        if parsed.source is not None:
            return _import(parsed.source.expanduser(), folder, parsed.xlsx)
        return _write(folder, _starter(parsed.transmission, parsed.xlsx)), []

    names, notes = context.world.once(write)
    if context.speaks:
        for note in notes:
            say(note)
        case = shlex.quote(str(folder / "case.toml"))
        say(f"Wrote {', '.join(names)} in {folder}. Edit them, and then:")
        say(f"  ngbd-mpi check {case}\n  ngbd-mpi run {case}")
    return 0


def _starter(is_transmission: bool, as_workbook: bool) -> dict[str, bytes]:
    folder = files("ngbd_mpi") / "gas" / ("transmission/starter" if is_transmission else "starter")
    names = ("nodes", "pipes", "compressors") if is_transmission else ("units", "lines")
    texts = {name: (folder / f"{name}.csv").read_text("utf-8") for name in names}
    tables = {name: [*csv.reader(text.splitlines())] for name, text in texts.items()}
    return _files((folder / "case.toml").read_text("utf-8"), tables, as_workbook)


def _import(source: Path, folder: Path, as_workbook: bool) -> tuple[list[str], list[str]]:
    """The files written, and what the user should know."""
    from ..gas import read_case
    from ..gas.transmission.importing.files import import_network

    draft = import_network(source)
    names = _write(folder, _files(draft.case_file(), draft.grids(), as_workbook))
    notes = [f"Read {draft.size} from {draft.source}.", *(f"Note: {n}" for n in draft.notes)]
    try:
        read_case(folder / "case.toml")
    except InputError as error:
        raise InputError(
            "\n".join([*notes, f"The case is written in {folder}, but needs mending: {error}"])
        ) from None
    return names, notes


def _files(case: str, tables: Mapping[str, Grid], as_workbook: bool) -> dict[str, bytes]:
    if not as_workbook:
        return {"case.toml": case.encode()} | {f"{n}.csv": _csv(t) for n, t in tables.items()}
    for name in tables:
        case = case.replace(f'"{name}.csv"', f'"{_WORKBOOK}" # its sheet named {name}')
    return {"case.toml": case.encode(), _WORKBOOK: _workbook(tables)}


def _csv(grid: Grid) -> bytes:
    text = io.StringIO()
    rows = ([f"{cell:.15g}" if isinstance(cell, float) else cell for cell in row] for row in grid)
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _workbook(tables: Mapping[str, Grid]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font

    from ..spreadsheets.numbers import parse_number

    book, saved = Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, grid in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row in grid:
            sheet.append([None if cell == "" else cell for cell in row])
        for title, *cells in sheet.columns:
            title.font = Font(bold=True)
            longest = max(len(str(cell.value or "")) for cell in (title, *cells))
            sheet.column_dimensions[title.column_letter].width = longest + 3
            for cell in cells if title.value not in ("name", "from", "to") else ():
                if isinstance(cell.value, str):
                    cell.number_format = "0.00%" if cell.value.endswith("%") else "General"
                    with suppress(ValueError):
                        cell.value = parse_number(cell.value, ".", may_be_percent=True)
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
        written.clear()
    except OSError as error:
        raise InputError(f"cannot write the case in {folder}: {error.strerror}") from None
    finally:
        for path in written:
            path.unlink(missing_ok=True)
    return list(contents)
