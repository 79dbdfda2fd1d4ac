"""The report as headless Chromium shows it and prints it."""

import os
import re
import shutil
from datetime import date

import pytest

import rfemkit as rf
from helpers.studies import EXAMPLES, changed, lognormal, monte_carlo, run, slope

HOSTILE = '<img src="x.png" onerror="alert(1)"> & {{ 7 * 7 }} </title></style>'
PROJECT = {
    "title": HOSTILE,
    "reference": "= J-1042",
    "author": "Ødegård <author>",
    "checker": "The checker",
    "units": {"length": "m", "force": "kN", "stress": "k<i>Pa"},
}
WET = slope(
    5,
    materials={HOSTILE: {"unit_weight": 19, "cohesion": lognormal(35, 0.4)}},
    field={"theta": 20},
    water={"table": [[0, 16], [40, 10], [60, 10]], "unit_weight": 9.81},
    method=monte_carlo(20),
    project=PROJECT,
)
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
A4_TEXT_WIDTH = round((210 - 2 * 16) / 25.4 * 96)  # in pixels
BROKEN_NUMBERS = r"""() => {
  const walker = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
  const broken = [], range = document.createRange();
  while (walker.nextNode()) {
    for (const found of walker.currentNode.data.matchAll(/(?<![\w.])-?\d+\.\d+(e-\d+)?\b/g)) {
      range.setStart(walker.currentNode, found.index);
      range.setEnd(walker.currentNode, found.index + found[0].length);
      if (new Set([...range.getClientRects()].map(one => one.top)).size > 1) broken.push(found[0]);
    }
  }
  return broken;
}"""


@pytest.fixture(scope="module")
def browser(missing_tool):
    try:
        from playwright import sync_api as api
    except ImportError:
        missing_tool("playwright is missing: pip install '.[test]'")
    names = os.environ.get("RFEMKIT_CHROMIUM", "chromium"), "chromium-browser", "google-chrome"
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        missing_tool("install Chromium, or name it in RFEMKIT_CHROMIUM")
    with api.sync_playwright() as driver:
        opened = driver.chromium.launch(executable_path=program, args=QUIET)
        yield opened
        opened.close()


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's report, and checks what must hold of every one."""
    page, events, path = browser.new_page(), [], tmp_path / "report.html"
    for kind in "console", "pageerror", "dialog", "requestfailed":
        page.on(kind, lambda event: events.append(str(event)))
    page.on("request", lambda request: events.append(request.url))
    page.context.set_offline(True)

    def open_report(result):
        result.to_html(path)
        page.goto(path.as_uri(), wait_until="load")
        assert [one for one in events if not one.startswith("data:")] == [path.as_uri()]
        assert path.stat().st_size < 5e6 and page.locator("script").count() == 0
        widths = page.eval_on_selector_all("img", "all => all.map(one => one.naturalWidth)")
        assert len(widths) == page.locator("figcaption").count() >= 2 and min(widths) >= 400
        assert result.fingerprint in page.inner_text("#title-block")
        shown = page.locator("#warnings li").all_inner_texts()
        assert shown == [" ".join(one.split()) for one in result.warnings]
        page.set_viewport_size({"width": 1000, "height": 1000})
        assert page.evaluate(BROKEN_NUMBERS) == []
        page.emulate_media(media="print")
        page.set_viewport_size({"width": A4_TEXT_WIDTH, "height": 1000})
        assert page.evaluate("document.documentElement.scrollWidth") <= A4_TEXT_WIDTH
        assert page.evaluate(BROKEN_NUMBERS) == []
        return page

    yield open_report
    page.close()


def rows(page, selector):
    return [row.split("\t") for row in page.locator(f"{selector} tr").all_inner_texts()]


def test_a_checker_finds_the_title_block_the_answer_the_soils_and_the_figures(opened):
    today, result = date.today(), run(WET)
    page = opened(result)
    assert page.title() == page.inner_text("h1") == HOSTILE
    block = page.inner_text("#title-block table")
    assert all(PROJECT[key] in block for key in ("reference", "author", "checker"))
    assert str(today) in block or str(date.today()) in block
    said = re.fullmatch(
        r"The probability of failure is (.+) \(95% interval (.+) to (.+)\), for sliding at .+\.",
        page.inner_text("#answer"),
    )
    assert [*map(float, said.groups())] == pytest.approx(
        [result.pf, *result.pf_interval], abs=0.005
    )
    basis = page.inner_text("#basis")
    assert "monte_carlo" in basis and "sampling error alone" in basis and "the water" in basis
    assert rows(page, "#soils") == [
        ["mean properties", HOSTILE],
        ["model", "mohr coulomb"],
        ["unit weight (kN/m³)", "19"],
        ["cohesion (k<i>Pa)", "35 (random)"],
        ["friction angle (degrees)", "0"],
    ]
    assert rows(page, "#random")[1][1:6] == ["lognormal", "35 k<i>Pa", "14", "0.4", "20"]
    assert [page.locator(f"#{one} img").count() for one in ("section", "realisations")] == [1, 2]
    sizes = re.findall(rb"/MediaBox \[0 0 (\d+)\S* (\d+)", page.pdf(prefer_css_page_size=True))
    assert 3 <= len(sizes) <= 10 and all(
        abs(int(w) - 595) + abs(int(h) - 842) <= 2 for w, h in sizes
    )


def test_numbers_stay_whole_beside_a_long_name(opened):
    soil = {"unit_weight": 19, "cohesion": lognormal(35.25, 0.369)}
    name = "soft organic clay with layers of peat and silt, " * 4
    page = opened(run(slope(5, materials={name: soil}, method=monte_carlo(2))))
    assert "0.369" in rows(page, "#random")[1]


def test_a_sweep_labels_its_values_and_shows_their_mechanisms(opened):
    sweep = [{"keys": ["water.shift"], "values": [-1.03125, 0]}]
    page = opened(run(changed(WET, method="fosm", sweep=sweep)))
    assert [row[:2] for row in rows(page, "#sweep")] == [
        ["row", "water.shift"],
        ["1", "-1.03125"],
        ["2", "0"],
    ]
    captions = page.locator("#realisations figcaption").all_inner_texts()
    assert [one.partition(". ")[0] for one in captions] == [
        "Row 1, with water.shift = -1.03125",
        "Row 2, with water.shift = 0",
    ]


@pytest.mark.long
@pytest.mark.parametrize(
    "name, chapter",
    [
        ("clay_slope", "risk"),
        ("dike/dike", "profiles"),
        ("drawdown", "charts"),
        ("footing", "random"),
        ("levee_on_aquifer", "section"),
        ("nailed_cutting", "charts"),
        ("rock_slope", "soils"),
        ("soundings", "soundings"),
        ("wall", "realisations"),
    ],
)
def test_every_kind_of_study(opened, needs_gmsh, name, chapter):
    study = rf.load(EXAMPLES / f"{name}.toml")
    page = opened(run(study.with_settings({"method": monte_carlo(12), "design": None})))
    assert page.locator(f"#{chapter}").count() == 1
    assert rows(page, "#soils")[0][1:] == list(study.materials)


@pytest.mark.long
def test_a_fine_mesh_of_rough_fields_stays_under_the_size_limit(opened):
    soil = {name: lognormal(20, 0.2) for name in ("unit_weight", "cohesion", "friction_angle")}
    study = slope(0.2, soil=soil, field={"type": "circulant", "theta": 0.5}, method=monte_carlo(2))
    assert opened(run(study)).locator("img").count() >= 6
