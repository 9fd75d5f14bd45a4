"""One figure style for the whole project, safe for colour-blind readers."""

import io
import re
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from cycler import cycler
from matplotlib.figure import Figure

__all__ = ["COLORS", "MARKERS", "show", "subplots"]

#: Okabe and Ito's palette: blue, vermilion, green, purple, orange, sky blue and black.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
#: A marker for each colour, so that no series is told apart by colour alone.
MARKERS = ("o", "s", "^", "D", "v", "P", "X")

_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=COLORS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": "medium",
    "figure.labelsize": "medium",
    "font.family": "DejaVu Sans",
    "font.size": 10,
    "grid.color": "0.92",
    "image.cmap": "cividis",
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
}
_DPI = 130


def subplots(
    nrows: int = 1, ncols: int = 1, *, height: float | None = None, **options: Any
) -> tuple[Figure, Any]:
    """Start a figure as wide as a page, and make the project's style matplotlib's current one.

    ``height`` is in inches. The other arguments are those of ``matplotlib.pyplot.subplots``.

    Examples
    --------
    >>> from iccpy import plot
    >>> fig, (left, right) = plot.subplots(1, 2, sharey=True)
    """
    plt.rcParams.update(_STYLE)
    size = (7.5, height or 1.2 + 2.3 * nrows)
    return plt.subplots(nrows, ncols, **{"figsize": size, "layout": "constrained", **options})


def show(fig: Figure, name: str, *, caption: str, alt: str, folder: str | Path | None = "") -> None:
    """Save a figure as ``name.png``, and show it in a notebook with its caption.

    Parameters
    ----------
    fig : Figure
        It is closed afterwards.
    name : str
        The file's name, without a folder or an extension.
    caption : str
        Markdown, shown below the figure.
    alt : str
        What the figure shows, for a reader who cannot see it.
    folder : str or path, optional
        Where to save it; None to save nothing. By default ``figures/``: the project's own for its
        notebooks, and otherwise one in the current folder.
    """
    from IPython.display import Markdown, display

    if not re.fullmatch(r"[\w-]+", name):
        raise ValueError(f"name must be letters, digits, '_' and '-' alone; got {name!r}.")
    picture = io.BytesIO()
    fig.savefig(picture, format="png", dpi=_DPI, metadata={"Software": None})
    plt.close(fig)
    if folder is not None:
        project = Path(__file__).resolve().parent.parent
        default = project / "figures" if Path.cwd() == project / "notebooks" else Path("figures")
        target = Path(folder or default)
        target.mkdir(parents=True, exist_ok=True)
        (target / f"{name}.png").write_bytes(picture.getvalue())
    bundle = {"image/png": picture.getvalue(), "text/plain": f"<Figure {name}>"}
    shown = {"alt": alt, "width": round(96 * fig.get_figwidth())}
    display(bundle, metadata={"image/png": shown}, raw=True)
    display(Markdown(f"**Figure.** {caption}"))
