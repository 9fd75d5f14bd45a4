"""Sphinx settings for the site. Build it with ``make site``.

The source folder is the root of the repository and the README is the front page, so a relative
link works the same here, on GitHub and in JupyterLab.
"""

import base64
import hashlib
import re
import shutil
import sys
from importlib.metadata import distribution
from pathlib import Path

import nbformat
from docutils import nodes
from sphinx.util.matching import patfilter

import iccpy
from iccpy._book.editions import site_edition

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS))

from answer_boxes import add_answer_boxes  # noqa: E402

project = "iccpy"
release = iccpy.__version__
language = "en"

extensions = [
    "api_pages",
    "concordance_page",
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
]
root_doc = "README"
include_patterns = ["README.md", "docs/**.md", "docs/api/*", "data/README.md", "notebooks/**.ipynb"]
exclude_patterns = [".*", "build", "**/.ipynb_checkpoints"]

# The sidebar, in order. Any other page of docs/ goes at the end.
NAVIGATION = {
    "Begin": ["docs/which-icc", "docs/tour", "notebooks/playground"],
    "Lessons": ["notebooks/0[0-689]*", "notebooks/1*"],
    "Primers": ["notebooks/primer*"],
    "Your own data": ["docs/how-to/*", "notebooks/report"],
    "Teaching": ["docs/teaching", "docs/syllabus", "notebooks/assignment*"],
    "Replications": ["notebooks/07*", "notebooks/replications/*", "docs/errata/*"],
    "Evidence": ["docs/evidence/*"],
    "Reference": [
        *("docs/reports", "docs/files", "docs/tables", "docs/methods", "docs/raters"),
        *("docs/multilevel", "docs/planning", "docs/simulation", "docs/specification/*"),
        *("docs/results", "docs/notes", "docs/api", "docs/concordance", "docs/glossary"),
        *("docs/notation", "docs/bibliography", "data/README", "docs/development", "docs/*"),
    ],
}
# The search splits "ICC(2,1)" into "ICC", "2" and "1", which every page holds. It does match whole
# entries of the index, so these names lead to the lesson that explains them.
SEARCH_TERMS = {
    "notebooks/00_start_here": ["ICC(1,1)", "design effect"],
    "notebooks/09_raters": [f"ICC({model},{ratings})" for model in "23AC" for ratings in "1k"]
    + ["ICC(1,k)"],
}

nb_execution_mode = "off"  # tools/run_notebooks.py has run them
nb_output_stderr = "error"
nb_render_markdown_format = "myst"  # maths and tables in captions
myst_enable_extensions = ["amsmath", "dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
myst_mathjax_classes = "math|text_html"  # JupyterLab typesets $...$ in a table, too

mathjax_path = "tex-svg-full.js"  # needs no fonts or extensions from elsewhere
mathjax3_config = {"tex": {"inlineMath": [["\\(", "\\)"], ["$", "$"]]}}

autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types
autodoc_preserve_defaults = True
napoleon_google_docstring = False
# These two keep an entry for several names, such as "low, high : float", in one piece.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
toc_object_entries_show_parents = "hide"

html_theme = "sphinx_book_theme"
html_title = "iccpy: the intraclass correlation"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_js_files = ["site.js"]
html_show_copyright = False
html_show_search_summary = False  # a browser will not fetch excerpts from file://
html_sourcelink_suffix = ""
html_context = {"default_mode": "light"}  # the figures are drawn on white
html_theme_options = {
    "home_page_in_toc": False,
    "show_toc_level": 2,
    "use_fullscreen_button": False,
    "footer_content_items": [],
    "navbar_persistent": [],  # the sidebar already has the search box
}

# A cell's tag -> the tag that folds it, and what the fold is called.
FOLDS = {
    "solution": ("hide-cell", "the solution's code"),
    "check": ("hide-cell", "the check"),
    "hide-input": ("hide-input", "the code"),
}


def navigation(pages):
    """The sidebar, as hidden tables of contents."""
    left, lines = sorted(pages), []
    for caption, patterns in NAVIGATION.items():
        listed = []
        for pattern in patterns:
            listed += patfilter(left, pattern)
            left = [page for page in left if page not in listed]
        if listed:
            lines += ["```{toctree}", ":hidden:", f":caption: {caption}", *listed, "```"]
    return "\n".join(lines)


def published(app, docname):
    """A notebook as the site shows it and offers it for download."""
    return site_edition(nbformat.read(app.env.doc2path(docname), as_version=4))


def prepare_page(app, docname, source):
    """Give the front page its navigation, number the lessons, and fold tagged cells."""
    if docname == root_doc:
        source[0] += "\n\n" + navigation(app.env.found_docs)
    elif docname.startswith("notebooks/"):
        notebook = published(app, docname)
        if not any("key" in cell.metadata.get("tags", []) for cell in notebook.cells):
            add_answer_boxes(notebook)  # an assignment's answers differ from student to student
        if terms := SEARCH_TERMS.get(docname):
            entries = "".join(f"   ! single: {term}\n" for term in terms)
            notebook.cells[0].source += f"\n\n```{{eval-rst}}\n.. index::\n{entries}```"
        if numbered := re.match(r"notebooks/(\d+)", docname):
            title = notebook.cells[0]
            title.source = title.source.replace("# ", f"# {int(numbered[1])}\\. ", 1)
        for cell in notebook.cells:
            tags = cell.metadata.get("tags", [])
            fold = next((FOLDS[tag] for tag in FOLDS if tag in tags), None)
            if "key" in tags:  # emptied, so there is nothing to show
                tags.append("remove-cell")
            to_fill_in = cell.metadata.get("nbgrader", {}).get("solution")
            if fold and cell.cell_type == "code" and not to_fill_in:
                cell.metadata["tags"] = [tag for tag in tags if tag not in FOLDS] + [fold[0]]
                cell.metadata["mystnb"] = {
                    "code_prompt_show": f"Show {fold[1]}",
                    "code_prompt_hide": f"Hide {fold[1]}",
                }
        source[0] = nbformat.writes(notebook)


def describe_figures(app, doctree):
    """Copy each figure's alt text to its image, which MyST-NB names by a hash of the picture."""
    if not app.env.docname.startswith("notebooks/"):
        return
    notebook = nbformat.read(app.env.doc2path(app.env.docname), as_version=4)
    descriptions = {}
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        if alt := output.get("metadata", {}).get("image/png", {}).get("alt"):
            picture = base64.b64decode(output.data["image/png"])
            descriptions[hashlib.sha256(picture).hexdigest()] = alt
    for image in doctree.findall(nodes.image):
        if alt := descriptions.get(Path(image["uri"]).stem):
            image["alt"] = alt


def keep_equations_whole(app, doctree):
    """Sphinx puts an equation of several lines in a ``split``, where a tag is not allowed."""
    for block in doctree.findall(nodes.math_block):
        if r"\tag" in block.astext() and "amsmath" not in block["classes"]:
            block["no-wrap"] = block["nowrap"] = True
            block[:] = [nodes.Text(rf"\[{block.astext()}\]")]


def finish(app, error):
    if error is None:
        site = Path(app.outdir)
        shutil.copyfile(site / f"{root_doc}.html", site / "index.html")
        for docname in patfilter(app.env.found_docs, "notebooks/**"):
            # Sphinx has copied the file itself, solutions and all.
            nbformat.write(published(app, docname), site / "_sources" / f"{docname}.ipynb")
        package = distribution("sphinx-mathjax-offline")
        script = next(file for file in package.files if file.name == mathjax_path)
        shutil.copyfile(script.locate(), site / "_static" / mathjax_path)


def setup(app):
    app.connect("source-read", prepare_page)
    app.connect("env-get-outdated", lambda app, env, added, *_: [root_doc] if added else [])
    app.connect("doctree-read", describe_figures)
    app.connect("doctree-read", keep_equations_whole)
    app.connect("build-finished", finish)
