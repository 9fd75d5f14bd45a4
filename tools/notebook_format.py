"""The one form in which a notebook is stored, whether a build or JupyterLab saves it.

It is the form that JupyterLab and Jupytext write, so opening a notebook and saving it changes no
file. ``make lab`` also calls ``before_save``, which takes out what depends on the reader: the
version of Python, and which cells they unfolded.
"""

import hashlib
from collections import Counter
from pathlib import Path

import jupytext
import nbformat

METADATA = {
    "jupytext": {
        "cell_metadata_filter": "tags,-all",  # the .py holds the tags, and the folds follow them
        "formats": "ipynb,py:percent",
        "notebook_metadata_filter": "-jupytext.text_representation",
    },
    "kernelspec": {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"},
    "language_info": {
        "codemirror_mode": {"name": "ipython", "version": 3},
        "file_extension": ".py",
        "mimetype": "text/x-python",
        "name": "python",
        "nbconvert_exporter": "python",
        "pygments_lexer": "ipython3",
        "version": "3.11.7",  # that of the pinned packages, whichever Python ran the notebook
    },
}
CODE_FOLDED = {"jupyter": {"source_hidden": True}}
ALL_FOLDED = {"collapsed": True, "jupyter": {"outputs_hidden": True, "source_hidden": True}}
FOLDS = {
    "solution": ALL_FOLDED,
    "key": ALL_FOLDED,
    "check": CODE_FOLDED,
    "hide-input": CODE_FOLDED,
}
SPACING = ("lines_to_next_cell", "lines_to_end_of_cell_marker")  # Jupytext's blank lines


def tidy(notebook: dict) -> None:
    """Set the metadata, and fold each code cell as its tags say."""
    notebook["metadata"] = nbformat.from_dict(METADATA)
    for cell in notebook["cells"]:
        kept = {k: v for k, v in cell["metadata"].items() if k in SPACING or (k == "tags" and v)}
        if cell["cell_type"] == "code":
            kept |= next((FOLDS[tag] for tag in FOLDS if tag in kept.get("tags", [])), {})
        cell["metadata"] = nbformat.from_dict(kept)


def tidy_source(path: Path) -> None:
    """Rewrite a .py source, if need be, as Jupytext would on saving."""
    text = path.read_text(encoding="utf-8")
    notebook = jupytext.reads(text, "py:percent")
    tidy(notebook)
    if (tidied := jupytext.writes(notebook, "py:percent")) != text:
        _replace(path, tidied)


def store(notebook: nbformat.NotebookNode, path: Path) -> None:
    """Write an executed notebook without anything that differs between runs or machines."""
    tidy(notebook)
    seen: Counter[str] = Counter()
    for cell in notebook.cells:
        seen[cell.source] += 1
        cell.id = hashlib.sha256(f"{seen[cell.source]} {cell.source}".encode()).hexdigest()[:8]
        if cell.cell_type == "code":
            cell.outputs = _merge_streams(cell.outputs)
    _replace(path, nbformat.writes(notebook) + "\n")


def before_save(model: dict, path: str, **_: object) -> None:
    """Jupyter's pre-save hook. It leaves alone any notebook that is not one of the book's pairs."""
    ours = model["type"] == "notebook" and Path(path).parent.name in ("notebooks", "replications")
    if ours and "formats" in model["content"]["metadata"].get("jupytext", {}):
        tidy(model["content"])


def _merge_streams(outputs: list[nbformat.NotebookNode]) -> list[nbformat.NotebookNode]:
    """Join printed text, which the kernel sends in pieces that depend on timing."""
    merged: list[nbformat.NotebookNode] = []
    for output in outputs:
        if output.output_type == "stream" and merged and merged[-1].get("name") == output.name:
            merged[-1].text += output.text
        else:
            merged.append(output)
    return merged


def _replace(path: Path, text: str) -> None:
    partial = path.with_name(f".{path.name}.partial")
    partial.write_text(text, encoding="utf-8", newline="\n")
    partial.replace(path)
