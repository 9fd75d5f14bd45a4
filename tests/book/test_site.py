"""Build the site with warnings as errors, and read it and reports in a browser with no network."""

import doctest
import html
import importlib
import inspect
import json
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import sync_playwright

import iccpy

ROOT = Path(__file__).resolve().parents[2]
NOTEBOOKS = [
    path.relative_to(ROOT / "notebooks").with_suffix("").as_posix()
    for pattern in ("notebooks/*.ipynb", "notebooks/replications/*.ipynb")
    for path in sorted(ROOT.glob(pattern))
]
PAGES = [
    "index.html",
    "data/README.html",
    "docs/api/iccpy.icc.html",
    "docs/api/iccpy.ICCResult-class.html",
    *sorted(p.relative_to(ROOT).with_suffix(".html").as_posix() for p in ROOT.glob("docs/**/*.md")),
    *(f"notebooks/{name}.html" for name in NOTEBOOKS),
]
# What cannot be read on a phone: an equation, table or picture that sticks out of the box that
# holds it, further than that box can be scrolled.
CUT_OFF = """() => {
  document.querySelectorAll("article details").forEach((fold) => (fold.open = true));
  const article = document.querySelector("article") ?? document.querySelector("main");
  const scrolls = (box) => /auto|scroll/.test(getComputedStyle(box).overflowX);
  const lost = (part) => {
    const own = part.getBoundingClientRect();
    for (let box = part.parentElement; own.width; box = box.parentElement) {
      const frame = box.getBoundingClientRect();
      if (box !== article && getComputedStyle(box).overflowX === "visible") continue;
      const reach = scrolls(box) && frame.right <= innerWidth ? box.scrollWidth : frame.width;
      return own.left < frame.left - 6 || own.right > frame.left + reach + 6;
    }
  };
  const parts = article.querySelectorAll("[data-mml-node=math], .math > math, table, img, pre");
  return [...parts].filter(lost).map((part) => part.closest(".math, table, img, pre").textContent);
}"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    build = tmp_path_factory.mktemp("build")
    command = ["sphinx", "-q", "-W", "--keep-going", "-c", "docs", ".", build / "site"]
    result = subprocess.run(
        [sys.executable, "-m", *command], cwd=ROOT, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    return build / "site"


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("google-chrome")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=[*quiet, "--no-first-run"])
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """A phone's tab that is offline. The test fails if a request or a script does."""
    context = browser.new_context(offline=True, viewport={"width": 390, "height": 800})
    page, faults = context.new_page(), []
    page.on("requestfailed", lambda request: faults.append(request.url))
    page.on("pageerror", lambda error: faults.append(error.message))
    yield page
    context.close()
    assert faults == []


def parse(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@pytest.mark.parametrize("name", PAGES)
def test_page_is_typeset_offline_fits_a_phone_and_its_links_lead_somewhere(site, page, name):
    page.goto((site / name).as_uri())
    page.evaluate("async () => { await window.MathJax?.startup?.promise }")
    assert page.locator("article .math:not(:has(mjx-container))").all_text_contents() == []
    # MathJax boxes bad syntax as an merror, and paints an unknown command red.
    faults = "[data-mml-node=merror], [data-mml-node=mtext][fill=red]"
    bad = page.locator(f"article mjx-container:has({faults})")
    assert bad.all_text_contents() == []
    assert page.evaluate(CUT_OFF) == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    for link in page.eval_on_selector_all("a[href]", "links => links.map(link => link.href)"):
        if link.startswith("file:"):
            assert os.path.exists(unquote(urlsplit(link).path))


@pytest.mark.parametrize(
    "roles",
    [
        {"cluster": "unit", "group": "site"},
        {"subject": "unit", "rater": "reader"},
        {"cluster": "unit", "within": ["site"], "covariates": ["reader"]},
    ],
    ids=["one-way", "raters", "levels"],
)
def test_report_with_long_names_fits_a_phone(page, tmp_path, roles):
    rng, row, long = np.random.default_rng(1), np.arange(120), "of_the_second_follow_up_" * 2
    table = pd.DataFrame({"unit": row // 4, "site": row // 20, "reader": row % 4})
    table = long + table.astype(str)
    table[f"score_{long}"] = rng.normal(size=30)[row // 4] + rng.normal(size=120)
    path = iccpy.report.write(table, tmp_path / "a.html", outcome=f"score_{long}", **roles)
    page.goto(path.as_uri())
    assert page.locator("table").count() > 2
    assert page.evaluate(CUT_OFF) == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_phone_test_sees_an_equation_that_is_cut_off(site, page):
    page.goto((site / "notebooks" / "assignment.html").as_uri())
    page.evaluate("async () => { await MathJax.startup.promise }")
    page.add_style_tag(content="div.math {font-size: 3rem !important; overflow: hidden !important}")
    assert page.evaluate(CUT_OFF)


@pytest.mark.parametrize("name", [name for name in NOTEBOOKS if "assignment" not in name])
def test_figures_keep_their_alt_text_and_tagged_cells_are_folded(site, name):
    cells = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4).cells
    cells = [cell for cell in cells if cell.cell_type == "code"]
    article = parse(site / "notebooks" / f"{name}.html").article
    described = [
        output.metadata["image/png"]["alt"]
        for cell in cells
        for output in cell.outputs
        if "image/png" in output.get("data", {})
    ]
    assert [
        image["alt"] for image in article.select(".cell_output img:not([src^=data])")
    ] == described
    to_fold = {"hide-input", "solution"}
    folded = [cell for cell in cells if to_fold & set(cell.metadata.get("tags", []))]
    assert len(article.select(".cell details:not([open]) .cell_input")) == len(folded)


def test_search_works_from_a_file(site, page):
    page.goto((site / "search.html").as_uri() + "?q=nbgrader")
    page.wait_for_selector("#search-results a[href*='teaching.html']")


def test_a_search_for_a_form_finds_the_raters_lesson_first(site, page):
    page.goto((site / "search.html").as_uri() + "?q=ICC(2,1)")
    first = page.wait_for_selector("#search-results li a")
    assert "09_raters" in first.get_attribute("href")


@pytest.mark.parametrize("name", ["00_start_here", "09_raters"])
def test_an_answer_box_accepts_the_answer_and_hints_at_any_other(site, page, name):
    page.goto((site / "notebooks" / f"{name}.html").as_uri())
    cells = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4).cells
    boxes = page.locator(".answer-box").all()
    assert len(boxes) >= sum("check" in cell.metadata.get("tags", []) for cell in cells) > 0
    for box in boxes:
        check = json.loads(box.get_attribute("data-check"))
        for typed, shown in [("987654", check["hint"]), (str(check["expected"]), "Correct.")]:
            box.locator("input").fill(typed)
            box.locator("input").press("Enter")
            assert box.locator("output").text_content().endswith(shown)


def test_no_solution_of_an_assignment_and_no_hidden_test_is_published(site):
    def squeezed(text):
        return re.sub(r"\W", "", text)

    assignments = sorted((ROOT / "notebooks").glob("assignment*.ipynb"))
    assert len(assignments) == 3
    cells = [cell for path in assignments for cell in nbformat.read(path, as_version=4).cells]
    regions = r"### BEGIN (?:SOLUTION|HIDDEN TESTS)\n(.*?)### END"
    secrets = [region for cell in cells for region in re.findall(regions, cell.source, re.S)]
    secrets += [cell.source for cell in cells if "Worked solution" in cell.source]
    lines = {squeezed(line) for secret in secrets for line in secret.splitlines()}
    lines = {line for line in lines if len(line) > 40}
    assert len(lines) > 100
    for path in site.rglob("*"):
        if path.suffix not in (".html", ".ipynb", ".py", ".md") or "_static" in path.parts:
            continue
        text = path.read_text(encoding="utf-8")
        if path.suffix == ".ipynb":
            text = "".join(cell.source for cell in nbformat.reads(text, as_version=4).cells)
        elif path.suffix == ".html":
            text = html.unescape(re.sub("<[^>]*>", "", text))
        if "notebooks" in path.parts:  # the guides show how to write one
            assert "HIDDEN TESTS" not in text, path
        text = squeezed(text)
        assert [line for line in lines if line in text] == [], path
    index = (site / "searchindex.js").read_text(encoding="utf-8")
    assert '"draw_brief"' in index
    assert not re.search('"(key_for|key_clean|alike_by_chanc)', index)
    for path in assignments:
        assert "Not answered yet" in (site / "_sources/notebooks" / path.name).read_text("utf-8")


def test_sliders_move_the_picture_and_its_caption(site, page):
    page.goto((site / "notebooks" / "playground.html").as_uri())
    playthings = page.locator(".iccpy-sliders").all()
    assert len(playthings) == 3
    for plaything in playthings:
        picture, caption = plaything.locator("img"), plaything.locator("p")
        for slider in plaything.locator("input").all():
            first = picture.get_attribute("alt")
            slider.press("ArrowRight")
            assert caption.text_content() == picture.get_attribute("alt") != first
            assert picture.evaluate("async (img) => { await img.decode(); return img.width }") > 300
            slider.press("ArrowLeft")
            assert caption.text_content() == first


def public_names():
    found = [module.name for module in pkgutil.iter_modules(iccpy.__path__)]
    modules = [importlib.import_module(f"iccpy.{name}") for name in found if name[0] != "_"]
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in [iccpy, *modules]
        for name in module.__all__
        if callable(getattr(module, name))
    }


def test_each_public_name_has_a_page_and_the_main_ones_come_first(site):
    links = [link["href"] for link in parse(site / "docs" / "api.html").select("article td a")]
    pages = {
        link.removeprefix("api/").removesuffix(".html").removesuffix("-class"): link
        for link in links
    }
    assert list(pages)[:3] == ["iccpy.icc", "iccpy.rater_icc", "iccpy.multilevel_icc"]
    assert pages.keys() == public_names().keys()
    for name, link in pages.items():
        assert f'id="{name}"' in (site / "docs" / link).read_text(encoding="utf-8")
    assert parse(site / "docs" / pages["iccpy.ConfidenceInterval"]).find(
        "strong", string="low, high"
    )


def test_each_public_function_has_an_example():
    """pytest runs them, as doctests."""
    examples = doctest.DocTestParser().get_examples
    functions = {name: f for name, f in public_names().items() if not inspect.isclass(f)}
    assert [name for name, f in functions.items() if not examples(f.__doc__ or "")] == []
