# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,-all
#     formats: ipynb,py:percent
#     notebook_metadata_filter: -jupytext.text_representation
#   kernelspec:
#     display_name: Python 3 (ipykernel)
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Playground
#
# Three ideas are easier to feel than to read about. Move the sliders.
#
# All the data here are **simulated**. `iccpy` worked out every position of the sliders beforehand, so they need no kernel and no network.
# JupyterLab locks them in a notebook that it does not yet trust: choose *Run, Run All Cells* once.

# %% tags=["hide-input"]
# The imports.
import numpy as np
import pandas as pd

import iccpy
from iccpy import design, methods, plot, simulate
from iccpy.coursework import Sketch, sliders

BLUE, RED, GREEN = plot.COLORS[:3]

# %% tags=["parameters"]
seed = 1
replicates = 2000

# %% [markdown]
# ## What clustering costs
#
# Each column is a cluster, each dot a member, and each bar a cluster's mean. The total variance stays at 1; the ICC only moves it from within the clusters to between them.
#
# - Set the ICC to 0.05. Could you tell the picture from that at 0? Now raise the cluster size, and watch what the members are worth.
# - At an ICC of 0.5, how much do 40 members a cluster add to 5?

# %% tags=["hide-input"]
# Draw ten clusters. Every frame rescales the same random numbers.
rng = np.random.default_rng(seed)
effects, errors = np.sort(rng.standard_normal(10))[:, None], rng.standard_normal((10, 40))
effects = (effects - effects.mean()) / effects.std()
places = np.arange(1, 11)
scattered = places[:, None] + rng.uniform(-0.22, 0.22, errors.shape)


def clusters(icc, size):
    scores = np.sqrt(icc) * effects + np.sqrt(1 - icc) * errors[:, :size]
    means, worth = scores.mean(axis=1), design.effective_size(icc, size, 10)
    sketch = Sketch(
        {0: ""} | {i: str(i) for i in places} | {11: ""}, [-4, -2, 0, 2, 4], "Cluster", "Score"
    )
    sketch.dots(scattered[:, :size], scores, BLUE, 4)
    sketch.lines(places - 0.35, means, places + 0.35, means, width=2.5)
    sketch.gauge(f"{scores.size} members are worth {worth:.0f}", worth / scores.size)
    sketch.caption = (
        f"At an ICC of {icc}, clusters of {size} have a design effect of "
        f"{design.design_effect(icc, size):.2f}: the variance of the overall mean is that many "
        "times what it would be for independent members."
    )
    return sketch


assert np.isclose(design.effective_size(0.05, 40, 10), 400 / (1 + 39 * 0.05))
controls = {"ICC": [0, 0.02, 0.05, 0.1, 0.2, 0.5, 0.8, 0.95], "Cluster size": [2, 5, 10, 20, 40]}
sliders(clusters, controls, start=[0.2, 10])

# %% [markdown]
# [Start here](00_start_here.ipynb) explains the design effect, and [lesson 3](03_variance_and_design.ipynb) plans a study with it.
#
# ## Intervals that miss
#
# Forty studies each give two 95% intervals: `exact`, which assumes normal data, and `robust`, which does not. An interval that misses the true ICC of 0.5 is thick and orange; about two of the forty should.
# The cluster effects follow Student's $t$, whose tails grow as its degrees of freedom fall.
#
# - Make the tails heavier. Which intervals begin to miss?
# - With heavy tails, add clusters. Does more data help `exact`?
# - With normal effects, what does `robust` cost in width?

# %% tags=["hide-input"]
# Simulate the studies, of clusters of eight, and draw the first forty.
TAILS = {"normal": None, "t, 10 df": 10, "t, 6 df": 6, "t, 5 df": 5, "t, 4 df": 4, "t, 3 df": 3}
coverage = {}


def intervals(tails, k):
    df = TAILS[tails]
    model = simulate.heavy_tailed(0.5, 8, k, df=df) if df else simulate.normal(0.5, 8, k)
    studies, widths = model.draw(replicates, rng=seed), []
    sketch = Sketch({0: "", 22: "exact", 69: "robust", 90: ""}, [0, 0.5, 1], "Study", "ICC")
    sketch.lines(0, 0.5, 90, 0.5, width=1)
    for method, first, color in [("exact", 2, BLUE), ("robust", 49, GREEN)]:
        low, high = methods.interval(studies, method)
        holds = (low <= 0.5) & (high >= 0.5)
        for shown, style in [(holds, (color, 1.3)), (~holds, (RED, 3))]:
            study = np.flatnonzero(shown[:40])
            sketch.lines(first + study, low[study], first + study, high[study], *style)
        coverage[method, tails, k] = holds.mean()
        sketch.gauge(f"{method} covers {holds.mean():.0%}", holds.mean(), color)
        widths.append(np.mean(high - low))
    sketch.caption = (
        f"In {replicates:,} studies of {k} clusters ({tails}), exact covers "
        f"{coverage['exact', tails, k]:.0%} and robust {coverage['robust', tails, k]:.0%}. "
        f"Their mean widths are {widths[0]:.2f} and {widths[1]:.2f}."
    )
    return sketch


misses = sliders(intervals, {"Tails": list(TAILS), "Clusters": [10, 30, 100]}, start=["normal", 30])
assert abs(coverage["exact", "normal", 30] - 0.95) < 4 * np.sqrt(0.95 * 0.05 / replicates)
assert coverage["exact", "t, 4 df", 100] < coverage["exact", "t, 4 df", 10]
assert coverage["exact", "t, 4 df", 100] < coverage["robust", "t, 4 df", 100]
misses

# %% [markdown]
# With the heaviest tails even `robust` falls short: much of the variance comes from clusters so rare that most studies hold none. [Lesson 8](08_real_data.ipynb) tries both on real data.
#
# ## A biased rater
#
# Two raters score 30 subjects, whose true scores have a standard deviation of 10. Each dot is a subject, and on the line the raters would agree exactly.
#
# - Give rater B a bias. Which ICC notices?
# - Take the bias away, and add noise. Can you bring agreement to about the same value in both ways? Which fault could you correct afterwards?

# %% tags=["hide-input"]
# Score the same subjects at each bias and noise.
rng = np.random.default_rng(seed)
truth, slips = rng.normal(45, 10, (30, 1)), rng.standard_normal((30, 2))
found = {}


def raters(bias, noise):
    ratings = pd.DataFrame(truth + noise * slips + [0, bias], columns=["A", "B"])
    sketch = Sketch([0, 25, 50, 75, 100], [0, 25, 50, 75, 100], "Rater A", "Rater B")
    sketch.lines(0, 0, 100, 100, width=1)
    sketch.dots(ratings["A"], ratings["B"], BLUE, 6)
    for form, color in [("agreement", RED), ("consistency", GREEN)]:
        found[form, bias, noise] = icc = iccpy.rater_icc(ratings, ["A", "B"], form=form).estimate
        sketch.gauge(f"{form}: {icc:.2f}", icc, color)
    sketch.caption = (
        f"With a bias of {bias} and noise of {noise}, agreement is "
        f"{found['agreement', bias, noise]:.2f} and consistency "
        f"{found['consistency', bias, noise]:.2f}."
    )
    return sketch


controls = {"B's bias": [0, 2, 5, 10, 15, 20, 30], "Noise (SD)": [1, 3, 5, 7, 10]}
biased = sliders(raters, controls, start=[0, 3])
assert np.isclose(found["consistency", 30, 3], found["consistency", 0, 3])
assert found["agreement", 30, 3] < found["agreement", 0, 3] / 2
biased

# %% [markdown]
# [Lesson 9](09_raters.ipynb) derives both ICCs, and [Which ICC do I need?](../docs/which-icc.md) chooses between them.
# To build a picture of your own, see `help(iccpy.coursework.sliders)`.
