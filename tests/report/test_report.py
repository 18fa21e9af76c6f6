"""The report: its figures against hand arithmetic, its names as text, and its labels apart."""

import csv
import json
import random
import re
import shutil
from itertools import combinations, permutations
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import h5py
import matplotlib
import numpy as np
import pytest
from cli_support import MODULES, ROOT, cli

from ngbd_mpi import Options, gas, solve
from ngbd_mpi.checking.outcomes import Outcomes
from ngbd_mpi.commands.cli import main
from ngbd_mpi.errors import SolveError
from ngbd_mpi.gas.case import Line, Part
from ngbd_mpi.report import charts, stored
from ngbd_mpi.report.csv_files import write_csv
from ngbd_mpi.report.figures import chance, figure
from ngbd_mpi.report.folder import write_report
from ngbd_mpi.report.gas import layout
from ngbd_mpi.report.gas.drawing import draw_network
from ngbd_mpi.report.gas.layers import order_layers
from ngbd_mpi.sources.gas_case import CaseTarget
from ngbd_mpi.uncertainty.joint import Draws

SVG = "{http://www.w3.org/2000/svg}"
ODD = "<b>&=1+1"

# Sweet gas carries as much sour gas as an uncertain limit admits.
CASE = """\
format = 1
title = "Côte </title><script>"
money_unit = "M<i>"
[tables]
units = "units.csv"
lines = "lines.csv"
[economics]
price = 1
years = 1
days_per_year = 1
discount_rate = 0
fixed_capital = 15
[qualities]
co2 = "mole fraction"
[[uncertain]]
name = "=limit"
distribution = "normal"
mean = 0.02
sd = 0.0025
targets = [{ unit = "MAR1", column = "max_co2" }]
"""
UNITS = f"""\
name,kind,existing,capital_cost,max_flow,co2
{ODD},source,no,3,10,0.01
Åsa 北海,source,yes,0,100,0.03
=Dear,source,no,500,10,0.01
007,pool,yes,0,,
MAR1,terminal,yes,0,100,
"""
LINES = f"""\
from,to,existing,capital_cost
{ODD},007,no,1
Åsa 北海,007,yes,0
=Dear,007,no,1
007,MAR1,yes,0
"""
# Limits of 1.5%, 2% and 2.5% admit 10/3, 10 and 30 of sour gas; the capital is 19.
TAIL = 0.15865525393145707
CHANCES, DELIVERED = np.array([TAIL, 1 - 2 * TAIL, TAIL]), np.array([40 / 3, 20, 40])


def command(*arguments):
    return main([str(argument) for argument in arguments])


def write_case(folder, case=CASE):
    for name, text in {"case.toml": case, "units.csv": UNITS, "lines.csv": LINES}.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "case.toml"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command("run", write_case(tmp_path), "--out", "run", "--quiet") == 0
    return tmp_path / "run"


def report(folder, *more):
    """The page's body, which must be well formed and have its labels apart."""
    assert command("report", folder, *more) == 0
    text = (folder / "report.html").read_text(encoding="utf-8")
    assert not re.search(r"<script|<img|@import|\bsrc=|url\((?!#)|href=\"(?!data:)", text)
    body = ElementTree.fromstring(re.search("<body>.*</body>", text, re.DOTALL)[0])
    for picture in body.iter(f"{SVG}svg"):
        assert_labels_apart(picture)
    return body


def words(element):
    return "".join(element.itertext())


def rows_under(body, title):
    (section,) = (s for s in body.iter("section") if words(s[0]).startswith(title))
    return {words(row[0]): [words(cell) for cell in row[1:]] for row in section.iter("tr")}


def headline(body):
    return {words(tile[0]): words(tile[1]) for tile in next(body.iter("dl"))}


def read_csv(path):
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def helvetica():
    """Adobe's widths, which Arial shares, and not the report's own estimates."""
    text = Path(matplotlib.get_data_path(), "fonts/pdfcorefonts/Helvetica.afm").read_text()
    found = re.findall(r"^C (\d+) ; WX (\d+)", text, re.MULTILINE)
    return {chr(int(code)): int(width) / 1000 for code, width in found if int(code) < 127}


WIDTHS = helvetica() | {"−": 0.584, "Å": 0.667, "é": 0.556}


def label_boxes(element, x=0.0, y=0.0):
    if moved := re.match(r"translate\((\S+) (\S+)\)", element.get("transform", "")):
        x, y = x + float(moved[1]), y + float(moved[2])
    if element.tag == f"{SVG}text":
        width = 12 * sum(WIDTHS.get(character, 1.0) for character in element.text)
        share = {"start": 0, "middle": 0.5, "end": 1}[element.get("text-anchor")]
        left, base = x + float(element.get("x")) - share * width, y + float(element.get("y"))
        yield SimpleNamespace(
            text=element.text, left=left, right=left + width, top=base - 11, bottom=base + 3
        )
    for child in element:
        yield from label_boxes(child, x, y)


def assert_labels_apart(picture):
    boxes = list(label_boxes(picture))
    assert boxes
    for box in boxes:
        assert 0 <= box.left and box.right <= float(picture.get("width")), box
        assert 0 <= box.top and box.bottom <= float(picture.get("height")), box
    for a, b in combinations(boxes, 2):
        assert a.right <= b.left or b.right <= a.left or a.bottom <= b.top or b.bottom <= a.top, (
            a,
            b,
        )
    return {box.text: box for box in boxes}


def test_a_case_gives_the_figures_of_hand_arithmetic(run, monkeypatch):
    monkeypatch.setattr(stored, "_CELLS_AT_ONCE", 1)  # a piece for each scenario
    body, delivered = report(run), CHANCES @ DELIVERED
    tiles = headline(body)
    assert float(tiles["Expected NPV"]) == pytest.approx(delivered - 19, abs=2e-3)
    assert (tiles["Capital"], tiles["Chance of a loss"]) == ("19", "15.9%")
    assert tiles["Expected delivery"] == "22.12"
    capital = {name: row[2] for name, row in rows_under(body, "Capital").items() if name != "Part"}
    assert capital == {"Fixed capital": "15", ODD: "3", f"{ODD}->007": "1", "Total": "19"}
    assert rows_under(body, "Quality")["MAR1"] == ["", "–", "1.5", "2", "2.5", "1.5 to 2.5", "100%"]
    assert "url(#loss)" in [bar.get("fill") for bar in body.iter(f"{SVG}rect")]

    flows = {row[0]: row[1:] for row in read_csv(run / "flows.csv")}
    assert flows["'007->MAR1"][:3] == ["'007", "'MAR1", "existing"]
    assert [float(v) for v in flows["'007->MAR1"][3:]] == pytest.approx(
        [delivered, 40 / 3, 40], 1e-4
    )
    assert flows["'=Dear->007"][2:] == ["rejected", "0.0", "0.0", "0.0"]
    header, *rows = read_csv(run / "scenarios.csv")
    assert header[:5] == ["scenario", "probability", "objective", "'=limit", f"{ODD}->007"]
    expected = np.column_stack([range(3), CHANCES, DELIVERED - 19, [0.015, 0.02, 0.025], [10] * 3])
    assert np.array(rows, dtype=float)[:, :5] == pytest.approx(expected, abs=5e-3)
    assert read_csv(run / "design.csv") == [
        ["name", "value", "kind", "capital"],
        [ODD, "1", "source", "3.0"],
        ["'=Dear", "0", "source", "500.0"],
        [f"{ODD}->007", "1", "line", "1.0"],
        ["'=Dear->007", "0", "line", "1.0"],
    ]


def test_names_stay_text_and_states_differ_in_form(run):
    body = report(run)
    assert words(next(body.iter("h1"))) == "Côte </title><script>"
    assert "M<i>" in words(next(body.iter("dl")))
    drawn = {words(g[0]): g for g in body.iter(f"{SVG}g") if len(g) and g[0].tag == f"{SVG}title"}
    assert words(drawn[f"{ODD}: built field"][2]) == ODD
    assert drawn["=Dear: rejected field"][1].get("stroke-dasharray")

    def form(line):
        return len(drawn[line]), drawn[line][1].get("stroke-dasharray")

    lines = f"{ODD}->007: built", "007->MAR1: existing", "=Dear->007: rejected"
    assert len({form(line) for line in lines}) == 3


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("units.csv", "no,3,", "no,5,", "change the design's NPV by −2"),
        ("units.csv", "no,500,", "no,1,", "its numbers differ in the objective"),
        ("units.csv", "100,0.03", "100,0.04", "its numbers differ in"),
        ("lines.csv", "007,MAR1,yes,0", "007,MAR1,yes,0\n=Dear,MAR1,no,1", "it has =Dear->MAR1"),
        ("lines.csv", "007,MAR1,yes", "007,MAR1,no", "it has build["),
        ("case.toml", "mean = 0.02", "mean = 0.021", "the parameter =limit takes other values"),
        ("case.toml", "format = 1", "format = 1\npoints = 5", "5 scenarios and the run had 3"),
    ],
)
def test_a_changed_case_is_refused(run, capsys, file, old, new, message):
    path = run.parent / file
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    assert command("report", run) == 2
    assert message in capsys.readouterr().err
    assert not [*run.glob("*.csv"), *run.glob("*.html")]


def test_a_moved_case_is_named_and_a_lost_checkpoint_is_owned_up_to(run, capsys):
    moved = (run.parent / "case.toml").rename(run.parent / "moved.toml")
    assert command("report", run) == 2
    assert "which is gone" in capsys.readouterr().err
    assert "checkpoint." not in words(report(run, moved))
    (run / "checkpoint.h5").unlink()
    assert "no readable checkpoint." in words(report(run, moved))


def test_an_edited_design_is_kept(run):
    report(run)
    report(run)
    assert not (run / "design.1.csv").exists()
    written = (run / "design.csv").read_bytes()
    for edit in ("mine", "mine again"):
        (run / "design.csv").write_text(edit)
        report(run)
    assert (run / "design.csv").read_bytes() == written
    assert [(run / f"design.{k}.csv").read_text() for k in (1, 2)] == ["mine", "mine again"]


def test_a_run_from_python_needs_no_model_and_may_name_one(run):
    case = gas.read_case(run.parent / "case.toml")
    scenarios, folder = gas.grid(case), run.parent / "mine"
    solve(gas.build_problem(case, scenarios), Options(out=folder, quiet=True))
    assert rows_under(report(folder), "The design")[f"build[{ODD}]"] == ["1"]
    assert headline(report(folder, "case.toml")) == headline(report(run))
    assert read_csv(folder / "flows.csv") == read_csv(run / "flows.csv")


def test_scenarios_of_probability_zero_count_nowhere(run):
    case, folder = gas.read_case(run.parent / "case.toml"), run.parent / "mine"
    scenarios = Draws(gas.grid(case).values, np.array([0, 0.5, 0.5]))
    target = CaseTarget(case, scenarios, "auto")
    write_report(folder, solve(target.problem, Options(out=folder, quiet=True)), "Mine", target)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "No scenario makes a loss." in page and "1 scenario of probability zero" in page
    assert "<td>2 to 2.5</td>" in page
    assert [float(v) for v in read_csv(folder / "flows.csv")[-1][4:]] == pytest.approx(
        [30, 20, 40], 1e-3
    )
    assert read_csv(folder / "scenarios.csv")[1][:3] == ["0", "0.0", ""]


def test_a_module_is_not_run_and_many_ranks_act_once(tmp_path):
    for name in ("depots.py", "depots_data.py"):
        shutil.copy(MODULES / name, tmp_path)
    folder = tmp_path / "run"
    cli("run", tmp_path / "depots.py", "--instance-name", "north_4", "--out", folder)
    (tmp_path / "depots.py").write_text("raise SystemExit('it was run')")
    assert cli("report", folder, ranks=2).stdout.count("report.html") == 1
    design = json.loads((folder / "summary.json").read_text())["first_stage"]
    assert read_csv(folder / "design.csv")[1:] == [[k, str(v)] for k, v in design.items()]
    header, *rows = read_csv(folder / "scenarios.csv")
    assert "short" in header and [row[0] for row in rows] == [f"Scenario{k}" for k in (1, 2, 3, 4)]
    assert "Chance of a loss" not in headline(report(folder))


def test_one_scenario_and_then_an_infeasible_run_in_its_place(run):
    assert command("run", "case.toml", "--points", 1, "--out", run, "--overwrite") == 0
    assert "in the one scenario" in words(report(run))
    demanding = (
        CASE
        + """\
[[uncertain]]
name = "contract"
distribution = "normal"
mean = 90
sd = 1
targets = [{ unit = "MAR1", column = "min_flow" }]
"""
    )
    assert command("run", write_case(run.parent, demanding), "--out", run, "--overwrite") == 4
    page = words(report(run))
    assert "Infeasible" in page and "The conflict" in page
    assert [path.name for path in run.glob("*.csv")] == ["design.1.csv"]


def test_stopped_runs_say_so(tmp_path, capsys):
    assert command("report", tmp_path) == 2
    assert "holds no finished run" in capsys.readouterr().err
    assert command("run", "sarawak1", "--time-limit", 1e-6, "--out", tmp_path) == 3
    assert "no feasible design is known yet" in words(report(tmp_path))
    first_design = None
    while not first_design:
        arguments = "--points", 2, "--max-iterations", 2, "--resume", "--out", tmp_path
        assert command("run", "sarawak1", *arguments) == 3
        summary, body = json.loads((tmp_path / "summary.json").read_text()), report(tmp_path)
        first_design = summary["first_stage"]
        assert headline(body)["Proven bound"] == figure(summary["bound"], 6)
        assert "Bounds against time" in words(body)
        assert ("a better one may exist" in words(body)) == bool(first_design)


def test_a_picture_gives_up_detail_before_it_gets_unreadable(run, monkeypatch):
    assert "=Dear: rejected field" in words(report(run))
    monkeypatch.setattr(layout, "_MOST_STEPS", 3)
    page = words(report(run))
    assert "leaves out 2 rejected parts" in page and "=Dear: rejected field" not in page
    monkeypatch.setattr(layout, "_MOST_STEPS", 2)
    assert "too tangled to draw" in words(report(run))


def test_a_sampled_design_comes_with_its_interval(tmp_path):
    flags = "--samples", 8, "--replications", 3, "--out", tmp_path / "run"
    assert command("saa", write_case(tmp_path), *flags) == 0
    found = json.loads((tmp_path / "run" / "confidence.json").read_text())
    value, margin = re.search(r"value is (\S+) ± (\S+)", words(report(tmp_path / "run"))).groups()
    expected = found["value_estimate"], found["value_margin"]
    assert (float(value), float(margin)) == pytest.approx(expected, rel=1e-3)


def test_evaluate_reads_the_design_back(run):
    report(run)
    assert command("evaluate", run / "design.csv", "case.toml", "--json", "value.json") == 0
    found = json.loads(Path("value.json").read_text())
    assert found["objective"] == pytest.approx(CHANCES @ DELIVERED - 19, abs=2e-3)


def test_sarawak_2_shows_its_pressures(tmp_path):
    assert command("run", "sarawak2", "--points", 2, "--out", tmp_path, "--quiet") == 0
    body = report(tmp_path)
    with h5py.File(tmp_path / "solution.h5") as file:
        at = list(file["tables/pressure/labels"].asstr()[()]).index("T")
        expected = file["probabilities"][()] @ file["tables/pressure/values"][:, at]
    row = rows_under(body, "Pressures")["T"]
    assert (row[1], row[5]) == ("30", "80")
    assert float(row[3]) == pytest.approx(expected, rel=1e-3)


def test_the_picture_in_the_readme_is_sarawak():
    labels = assert_labels_apart(ElementTree.parse(ROOT / "docs" / "sarawak.svg").getroot())
    assert {unit.name for unit in gas.read_case(ROOT / "models/sarawak1.toml").units} < set(labels)


@pytest.mark.parametrize(("seed", "pools"), [(0, 1), (1, 3), (2, 6), (3, 10), (4, 30)])
def test_labels_are_apart_in_tangled_networks(seed, pools):
    rng = random.Random(seed)
    stems = ["", "WWWWMMMM", "Åsa é", "北海天然气田" * 3, "A field with a very long name " * 4, ODD]
    kinds = {"source": 2 * pools, "pool": pools, "terminal": 1 + pools // 2}
    units = {
        kind: [Part(f"{rng.choice(stems)}{kind[0]}{k}", kind, "", {}, k % 3 == 0) for k in range(n)]
        for kind, n in kinds.items()
    }
    fields, hubs, plants = units.values()
    ends = [(a, rng.choice(hubs + plants)) for a in fields + hubs + hubs + hubs]
    ends += [(rng.choice(hubs), b) for b in hubs + plants]
    ends += [(b, a) for a, b in ends if a in hubs and b in hubs][:2]  # cycles
    lines = [
        Line(f"{a.name}->{b.name}", "line", "", {}, rng.random() < 0.3, a.name, b.name)
        for a, b in dict.fromkeys(ends)
        if a is not b
    ]
    parts = [*fields, *hubs, *plants, *lines]
    built = {part for part in parts if not part.existing and rng.random() < 0.6}
    flows = {line.name: 10 ** rng.uniform(-1, 5) for line in lines}
    case = SimpleNamespace(title="Tangle", flow_unit="W" * 200)
    picture = ElementTree.fromstring(draw_network(case, parts, built, flows))
    assert_labels_apart(picture)
    groups = [g for g in picture.iter(f"{SVG}g") if g.get("class")]
    shown = sorted(words(g) for g in groups if g.get("class") == "flow")
    assert shown == sorted(figure(flows[x.name], 3) for x in lines if x.existing or x in built)
    places = {
        kind: [float(g[2].get("x")) for g in groups if words(g[0]).endswith(f" {kind}")]
        for kind in ("field", "pool", "terminal")
    }
    assert (
        max(places["field"]) < min(places["pool"]) <= max(places["pool"]) < min(places["terminal"])
    )


@pytest.mark.parametrize("seed", range(5))
def test_crossings_are_as_few_as_enumeration_finds(seed):
    links = random.Random(seed).sample([(a, b) for a in range(5) for b in range(5, 9)], 9)

    def crossings(left, right):
        places = [(left.index(a), right.index(b)) for a, b in links]
        return sum((a - c) * (b - d) < 0 for (a, b), (c, d) in combinations(places, 2))

    fewest = min(crossings(a, b) for a in permutations(range(5)) for b in permutations(range(5, 9)))
    assert crossings(*order_layers([0] * 5 + [1] * 4, links, [1.0] * 9)) == fewest


@pytest.mark.parametrize(("centre", "width"), [(0, 1), (-3e11, 1e9), (1e-4, 1e-6), (33_000, 0.01)])
def test_charts_stay_small_and_readable_at_scale(centre, width):
    rng = np.random.default_rng(0)
    values = centre + width * rng.standard_normal(100_000)
    found = Outcomes(values, np.full(100_000, 1e-5))
    assert found.percentile(5) == np.percentile(values, 5, method="inverted_cdf")
    bound = np.append([np.inf, 1e20], np.sort(values)[::-1][2:])
    history = np.column_stack(
        [range(100_000), np.linspace(0, 9e4, 100_000), np.sort(values), bound]
    )
    pictures = [
        charts.histogram(found, "NPV", losses=True),
        charts.bounds_chart(history, 9e4, "NPV")[0],
        *(charts.ranks_chart(width * rng.random((n, 5)), "abcde") for n in (1, 2, 17, 1024, 5000)),
    ]
    for picture in pictures:
        assert len(picture) < 50_000
        assert_labels_apart(ElementTree.fromstring(picture))


def test_figures():
    values = 1234567.8, 0.028, -1500.0, 100.0, 99.996, -0.0, None
    assert list(map(figure, values)) == ["1,234,568", "0.028", "−1,500", "100", "100", "0", "–"]
    assert list(map(chance, (0, 1e-9, 0.99999, 1))) == ["0%", "< 0.01%", "> 99.9%", "100%"]


def test_csv_cells(tmp_path):
    guarded = ["=1+1", " =1", "+a", "-a", "@a", "\tA", "＝1", "007", "1e5", "1/2", ".5", "$5"]
    guarded += ["MAR1", "Sept-2", "TRUE", "#N/A", "'a"]
    plain = ["Åsa", "M1", "Marlin 2", "E11R-A", 'a,"b"\nc', ODD, "A->B", "True North"]
    path = tmp_path / "a.csv"
    write_csv(path, guarded, [plain, [-1, np.float64(-0.1), None, np.nan, np.int64(2)]])
    before = [[f"'{text}" for text in guarded], plain, ["-1", "-0.1", "", "", "2"]]
    assert read_csv(path) == before
    with pytest.raises(ZeroDivisionError):
        write_csv(path, ["a"], ([1 / k] for k in range(5000, -1, -1)))
    assert read_csv(path) == before and list(tmp_path.iterdir()) == [path]
    with pytest.raises(SolveError, match="cannot write"):
        write_csv(tmp_path / "nowhere" / "a.csv", ["a"], [])
