"""The tutorials run as they are written, and the reference agrees with the code."""

import dataclasses
import os
import re
import shlex
import sys
from pathlib import Path
from subprocess import run

import pytest
from cli_support import ROOT, launcher, summary

from ngbd_mpi.options import Options, flag_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def follow(page, folder):
    """Save each Python block under the name before it, run each shell block, check each output."""
    text, output = (ROOT / "docs" / page).read_text(), ""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for block in re.finditer(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        kind, content = block.groups()
        if kind == "sh":
            script = content.replace("mpirun -n 3", shlex.join(launcher(3)))
            env = os.environ | {"PATH": path}
            done = run(["sh", "-ec", script], cwd=folder, env=env, capture_output=True, timeout=300)
            output = done.stdout.decode()
            assert done.returncode == 0, output + done.stderr.decode()
        elif kind == "text":
            assert all(line in output for line in content.splitlines()), output
        else:
            name = re.findall(r"`([\w/]+\.\w+)`", text[: block.start()])[-1]
            if (folder / name).exists():  # it is shown, and must be as `init` wrote it
                assert (folder / name).read_text(encoding="utf-8-sig") == content
            (folder / name).write_text(content)


def test_the_modelling_tutorial(tmp_path):
    follow("modelling.md", tmp_path)

    def best(demand, tanks, strongest):
        strengths = [1 + k * (strongest - 1) / 4000 for k in range(4001)]
        return max(min(10 * tanks, demand / s) * (3 * s - s * s / 2 - 2) for s in strengths)

    optimum = max(
        sum(best(demand, tanks, 2 + cold) for demand in range(20, 121, 10)) / 11
        - 9 * tanks
        - 4 * cold
        for tanks in range(7)
        for cold in (0, 1)
    )
    assert summary(tmp_path / "runs" / "brewery")["objective"] == pytest.approx(optimum, rel=2e-4)


def option_table():
    rows = ["| Option | Meaning | Default |", "|---|---|---|"]
    for option in dataclasses.fields(Options):
        kind, metavar, text = (option.metadata[key] for key in ("kind", "metavar", "help"))
        flag = f"{flag_of(option.name)} {metavar or 'NAME' * isinstance(kind, tuple)}".strip()
        text = text.replace("|", "\\|")
        rows.append(f"| `{flag}` | {text} | {option.default or ''} |")
    return "\n".join(rows)


def test_the_options_are_those_of_the_reference():
    assert option_table() in (ROOT / "docs" / "commands.md").read_text(), option_table()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_planners_tutorial(tmp_path):
    follow("planning.md", tmp_path)
    assert "Cedar" in (tmp_path / "runs" / "first" / "report.html").read_text()
    assert (tmp_path / "mycase.nl").exists()
