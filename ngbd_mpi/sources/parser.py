"""A parser of flags whose errors are plain messages."""

from __future__ import annotations

import argparse
from typing import Any, NoReturn

from ..errors import InputError
from ..ranks.mpi import launched_first


class Parser(argparse.ArgumentParser):
    """Its errors are `InputError`s, and under a launcher only one rank prints its help."""

    def __init__(self, command: str, description: str | None = None, **more: Any) -> None:
        more.setdefault("formatter_class", argparse.RawDescriptionHelpFormatter)
        name = f"ngbd-mpi {command}".strip()
        super().__init__(prog=name, description=description, allow_abbrev=False, **more)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")

    def print_help(self, file: Any = None) -> None:
        if launched_first():
            super().print_help(file)
