"""A report on your own data: :func:`write` saves one, and its notebook calls the other two."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._text.errors import check_choice
from ._publish import Destination, publish
from ._settings import Settings
from ._study import Study

__all__ = ["SECTIONS", "from_notebook", "show", "write"]

#: The sections of a report.
SECTIONS = (
    *("heading", "answer", "data", "details", "methods"),
    *("checks", "plan", "paragraph", "provenance"),
)


def write(
    table_or_path: Any,
    output: str | Path = "report.html",
    *,
    figures: str | None = None,
    **parameters: Any,
) -> Path:
    """Save a report as a web page or a Word file, with its notebook and JSON beside it.

    Parameters
    ----------
    table_or_path : DataFrame, str or path
        The data. A table is not saved with the report: to run the saved notebook again, set its
        ``file`` to the table.
    output : str or path
        A page ending in ``.html``, which needs no network; a Word file ending in ``.docx``; or a
        folder to hold ``report.html``.
    figures : {"svg", "png"}, optional
        Also save each figure as a file for print. A PNG has 300 dots to the inch.
    **parameters
        Those of the report's notebook, which are the options of ``iccpy report``.

    Returns
    -------
    Path
        The page or the Word file.

    Examples
    --------
    >>> import tempfile, iccpy
    >>> feet = iccpy.load_dataset("soles_of_feet")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = iccpy.report.write(feet, folder, outcome="intensity", cluster="family")
    ...     sorted(path.name for path in page.parent.iterdir())
    ['report.html', 'report.ipynb', 'report.json']
    """
    if table_or_path is None or "file" in parameters:
        raise ValueError("Give the data, a table or a file's path, as the first argument alone.")
    settings = Settings.of(parameters | {"file": table_or_path})
    destination = Destination.of(str(output), settings, figures=figures)
    return publish(Study(settings), destination.path, destination)[0]


def from_notebook(variables: Mapping[str, Any]) -> Study:
    """Check a report's parameters, read its data and estimate the ICC.

    ``variables`` is a notebook's ``globals()``, or a dict of parameters. What comes back is for
    :func:`show`; its ``table`` is the data, its ``fit`` the result, and its ``interval`` and
    ``notes`` those of the answer.

    Examples
    --------
    >>> import iccpy
    >>> feet = iccpy.load_dataset("soles_of_feet")
    >>> parameters = {"file": feet, "outcome": "intensity", "cluster": "family"}
    >>> round(iccpy.report.from_notebook(parameters).fit.estimate, 2)
    0.47
    """
    # When `write` or the command runs the notebook, it has just analysed the same parameters.
    if isinstance(variables.get("_study"), Study):
        return variables["_study"]
    return Study(Settings.from_notebook(variables))


def show(study: Study, section: str) -> None:
    """Display one of the ``SECTIONS`` of a report in a notebook.

    Examples
    --------
    >>> from iccpy import report
    >>> report.show(report.from_notebook({}), "heading")
    A report on solar_protection.csv
    """
    from . import _sections
    from ._figures import house_style

    check_choice("section", section, SECTIONS)
    with house_style():
        for piece in filter(None, getattr(_sections, section)(study)):
            study.show(piece)
