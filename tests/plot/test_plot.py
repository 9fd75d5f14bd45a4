"""The two ready-made pictures draw the right numbers, and users' labels as typed."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import iccpy
from iccpy import plot

LABELS = ["_first", r"$\nosuch{x}$", "=1+1", "Жук <b>"]


@pytest.fixture(autouse=True)
def _no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def simulated(k, kind, between=0.7):
    rng = np.random.default_rng(k)
    cluster = np.repeat(np.arange(k), rng.integers(2, 8, k))
    y = between * rng.normal(size=k)[cluster] + rng.normal(size=cluster.size)
    levels = np.array(LABELS)[np.digitize(y, [-1, 0, 1])]
    y = {"continuous": y, "binary": 1 * (y > 0), "categorical": levels}[kind]
    return pd.DataFrame({"y": y, "cluster": cluster, "group": np.array(LABELS)[cluster % 4]})


def test_means_are_drawn_in_order_over_their_own_labels():
    feet = iccpy.load_dataset("soles_of_feet")
    ax = plot.clusters(iccpy.icc(feet, "intensity", "family"))
    means = feet.groupby("family")["intensity"].mean()
    drawn = ax.lines[0].get_ydata()
    assert drawn == pytest.approx(np.sort(means))
    assert drawn == pytest.approx([means[int(x.get_text())] for x in ax.get_xticklabels()])


def test_proportions_are_drawn_group_by_group():
    classes = iccpy.load_dataset("solar_protection")
    ax = plot.clusters(iccpy.icc(classes, "affected", size="size", group="arm"))
    assert [x.get_text() for x in ax.get_xticklabels()] == ["control", "intervention"]
    for dots, (_, own) in zip(ax.collections, classes.groupby("arm"), strict=True):
        assert dots.get_offsets()[:, 1].tolist() == sorted(own["affected"] / own["size"])


@pytest.mark.parametrize(("between", "least", "most"), [(0, 0.95, 1.05), (1, 1.4, 2)])
def test_chance_curve_matches_the_means_only_when_the_icc_is_zero(between, least, most):
    ax = plot.clusters(iccpy.icc(simulated(3000, "continuous", between), "y", "cluster"))
    means, chance = (line.get_ydata() for line in ax.lines)
    assert least < means.std() / chance.std() < most


def test_rare_levels_are_merged_and_each_bar_is_whole():
    counts = pd.DataFrame(np.random.default_rng(0).integers(1, 9, (5, 9)), columns=[*"abcdefghi"])
    ax = plot.clusters(iccpy.icc(counts, counts=list(counts)))
    assert ax.get_legend().get_texts()[-1].get_text() == "3 more"
    heights = [[bar.get_height() for bar in layer] for layer in ax.containers]
    assert np.sum(heights, axis=0) == pytest.approx(np.ones(5))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["continuous", "binary", "categorical"])
@pytest.mark.parametrize(("k", "group"), [(5, None), (50_000, "group")])
def test_few_and_many_clusters_stay_legible(kind, k, group):
    ax = plot.clusters(iccpy.icc(simulated(k, kind), "y", "cluster", group=group))
    ax.figure.canvas.draw()  # the second label would fail here if it were read as mathematics
    assert len(ax.get_children()) < 600
    assert ax.get_position().height > 0.6
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert not any(a.overlaps(b) for a, b in zip(boxes, boxes[1:], strict=False))
    if group:
        assert [x.get_text() for x in ax.get_xticklabels()] == sorted(LABELS)
    if kind == "categorical":
        assert [x.get_text() for x in ax.get_legend().get_texts()] == sorted(LABELS)


def test_forest_plot_draws_an_interval_that_misses_its_estimate():
    table = pd.DataFrame({"estimate": 0.1, "low": [0, 0.2, -0.1, 0], "high": 0.5}, LABELS)
    _, ax = plot.subplots()
    assert plot.intervals(table, ax, reference=0.3) is ax
    ax.figure.canvas.draw()
    assert [x.get_text() for x in ax.get_yticklabels()] == LABELS
    assert ax.yaxis_inverted()
    drawn = [segment[:, 0].tolist() for segment in ax.collections[0].get_segments()]
    assert drawn == table[["low", "high"]].to_numpy().tolist()
    assert ax.lines[0].get_xdata() == [0.3, 0.3]


def test_wrong_arguments_are_named():
    with pytest.raises(ValueError, match="what iccpy.icc returns"):
        plot.clusters(pd.DataFrame())
    with pytest.raises(ValueError, match="'low' and 'high'"):
        plot.intervals(pd.DataFrame({"estimate": [0.1]}))


@pytest.mark.parametrize(
    ("build_folder", "folder", "saved"),
    [
        (None, "", ["figures/dots.png"]),
        (None, None, []),
        (None, "mine", ["mine/dots.png"]),
        ("book", None, ["book/dots.png"]),
        ("book", "mine", ["mine/dots.png"]),
    ],
)
def test_a_figure_is_saved_where_the_caller_or_the_build_says(
    tmp_path, monkeypatch, build_folder, folder, saved
):
    monkeypatch.chdir(tmp_path)
    if build_folder:
        monkeypatch.setenv("ICCPY_FIGURE_DIR", build_folder)
    plot.show(plt.figure(figsize=(1, 1)), "dots", caption="", alt="", folder=folder)
    assert [path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.png")] == saved
