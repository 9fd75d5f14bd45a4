"""Word files, and figures saved for print."""

import io
import json
from pathlib import Path
from xml.etree import ElementTree

import docx
import matplotlib
import pytest
from bs4 import BeautifulSoup
from PIL import Image

import iccpy
from iccpy import report
from iccpy._cli import main

OUTCOME = "<w:b/> $x$ & *y*"
ROLES = {"outcome": OUTCOME, "cluster": "family"}


@pytest.fixture(scope="module")
def table():
    return iccpy.load_dataset("soles_of_feet").rename(columns={"intensity": OUTCOME})


@pytest.fixture(scope="module")
def folder(table, tmp_path_factory):
    folder = tmp_path_factory.mktemp("word")
    report.write(table, folder / "word.docx", **ROLES, figures="svg")
    report.write(table, folder / "page.html", **ROLES, figures="png")
    return folder


def test_the_word_file_has_the_pages_tables_figures_and_paragraph(folder):
    word = docx.Document(folder / "word.docx")
    page = BeautifulSoup((folder / "page.html").read_bytes(), "html.parser")

    def squeezed(text):
        return "".join(text.split())

    in_word = [[squeezed(x.text) for row in table.rows for x in row.cells] for table in word.tables]
    in_page = [[squeezed(x.text) for x in table.select("th, td")] for table in page.select("table")]
    assert in_word == in_page and len(in_word) > 4
    texts = [paragraph.text for paragraph in word.paragraphs]
    assert page.blockquote.text.strip() in texts and OUTCOME in page.blockquote.text
    headings = [x.text for x in word.paragraphs if x.style.name == "Heading 1"]
    assert headings == [x.text for x in page.select("h2")]
    described = word.element.xpath("//wp:docPr/@descr")
    assert described == [image["alt"] for image in page.select("img")] != []
    assert len(word.element.xpath("//m:oMath//m:f")) == len(page.select("mfrac")) > 0


def test_figures_are_saved_for_print(folder):
    for name in ("clusters", "intervals", "checks"):
        assert ElementTree.parse(folder / f"word.{name}.svg").getroot().tag.endswith("svg")
        with Image.open(folder / f"page.{name}.png") as image:
            assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)
            assert image.width == 7.5 * 300


def test_the_users_matplotlib_settings_neither_change_a_figure_nor_are_changed(table, folder):
    own = {"axes.facecolor": "black", "font.size": 30, "savefig.bbox": "tight", "text.usetex": True}
    with matplotlib.rc_context(own):
        before = matplotlib.rcParams.copy()
        page = report.write(table, folder / "styled.html", **ROLES)
        assert matplotlib.rcParams.copy() == before
    assert page.read_bytes() == (folder / "page.html").read_bytes()


def test_an_edited_word_file_or_drawing_is_never_replaced(table, tmp_path):
    path, drawing = tmp_path / "report.docx", tmp_path / "report.clusters.svg"
    for _ in range(2):  # as long as they are untouched, they are
        report.write(table, path, **ROLES, figures="svg")
    drawing.write_bytes(drawing.read_bytes().replace(b"#0072b2", b"#000000"))
    with pytest.raises(ValueError, match="clusters.svg' is in the way"):
        report.write(table, path, **ROLES, figures="svg")
    word = docx.Document(path)
    word.add_paragraph("My discussion")
    word.save(path)
    with pytest.raises(ValueError, match="report.docx' is in the way"):
        report.write(table, path, **ROLES)
    assert docx.Document(io.BytesIO(path.read_bytes())).paragraphs[-1].text == "My discussion"


def test_a_batch_can_be_word_files_with_a_word_index(table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table[table["sample"] != "C"].to_csv("data.csv", index=False)
    roles = ["--outcome", OUTCOME, "--cluster", "family", "--by", "sample"]
    assert main(["report", "data.csv", *roles, "-o", "all.docx"]) == 0
    rows = docx.Document("all.docx").tables[0].rows[1:]
    assert len(rows) == 2
    for row in rows:
        target = Path(row.cells[0].paragraphs[0].hyperlinks[0].address)
        estimate = json.loads(target.with_suffix(".json").read_bytes())["estimate"]
        assert row.cells[1].text == f"{estimate:.3f}"
        assert docx.Document(target).tables
