"""The map in Chromium, which must be on the PATH. Where CI is set, its absence is a failure."""

import os
import random
import shutil
from itertools import combinations

import h5py
import pytest
from transmission_support import Grid, node, pipe

from ngbd_mpi.commands.cli import main

ODD = "</script><img src=x onerror=alert(1)>'"
BOXES = """() => [...document.querySelectorAll('.map text')]
    .map(text => text.getBoundingClientRect()).filter(box => box.width)
    .map(box => [box.left + 2, box.top + 2, box.right - 2, box.bottom - 2])"""


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=["--disable-background-networking"])


def opened(browser, folder, model, **settings):
    """The page, and a list that gets its errors and further requests."""
    assert main(["run", str(model), "--out", str(folder / "run"), "--quiet"]) == 0
    assert main(["report", str(folder / "run"), "--time-limit", "0"]) == 0
    page, troubles = browser.new_page(viewport={"width": 1200, "height": 1000}, **settings), []
    page.on("request", lambda request: request.is_navigation_request() or troubles.append(request))
    for event in ("pageerror", "console", "dialog"):
        page.on(event, troubles.append)
    page.goto((folder / "run" / "report.html").as_uri())
    return page, troubles


def labels_apart(page):
    boxes = page.evaluate(BOXES)
    for a, b in combinations(boxes, 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]
    return len(boxes)


def test_belgium_zooms_changes_scenario_and_prints(browser, tmp_path):
    page, troubles = opened(browser, tmp_path, "belgium")
    places = {
        name: page.locator(f".node:has(title:text-is('{name}')) .shape").bounding_box()
        for name in ("Zeebrugge", "Arlon")
    }
    assert all(places["Zeebrugge"][axis] + 300 < places["Arlon"][axis] for axis in "xy")
    shown = labels_apart(page)
    for _ in range(2):
        page.get_by_text("Zoom in", exact=True).click()
    assert labels_apart(page) > shown > 30
    page.get_by_text("Whole network").click()
    assert labels_apart(page) == shown

    page.select_option("select", index=1)
    name = page.locator(".showing").inner_text()
    assert name.startswith("Scenario 124 (highest demand)")
    with h5py.File(tmp_path / "run" / "solution.h5") as file:
        table = file["tables/pressure"]
        pressure = table["values"][124, [*table["labels"].asstr()].index("Mons")]
    label = page.locator(".node:has(title:text-is('Mons')) .value").text_content()
    assert float(label) == pytest.approx(pressure, abs=0.051)

    assert not page.get_by_text("Each rank's time", exact=True).is_visible()
    page.emulate_media(media="print")
    assert page.locator(".map").is_visible() and not page.locator(".controls").is_visible()
    assert page.pdf().startswith(b"%PDF")
    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 380, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert not troubles


@pytest.mark.parametrize("has_script", [True, False])
def test_a_mesh_without_coordinates_and_with_odd_names(browser, tmp_path, has_script):
    rng = random.Random(0)
    names = [ODD, *(f"Town {k}" for k in range(1, 40))]
    nodes = [node(name, demand=0.2, group="A") for name in names]
    nodes[0] |= {"min_supply": 0, "max_supply": 99}
    nodes[-1] |= {"min_supply": 4, "max_supply": 4}
    ends = [(names[rng.randrange(max(k - 4, 0), k)], names[k]) for k in range(1, 40)]
    pipes = [pipe(f"p{k}", pair) for k, pair in enumerate([*ends, (names[3], names[20])])]
    case = Grid(nodes, pipes, factors=(0.6, 3.0)).write(tmp_path)
    page, troubles = opened(browser, tmp_path, case, java_script_enabled=has_script)
    assert page.locator(".node title").first.text_content() == ODD
    assert page.locator(".link.ahead.back").count() > 0
    assert page.locator(".controls").is_visible() == has_script
    if has_script:
        assert labels_apart(page) > 40
        page.select_option("select", index=1)
        assert page.locator(".link.ahead.back").count() == 0
    assert not troubles
