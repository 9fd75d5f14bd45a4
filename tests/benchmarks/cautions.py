"""How often the cautions about a table are given needlessly, and how often they catch a fault.

Run it alone, with the names of the parts that are wanted, or with none for all.
"""

import sys
import time
from collections import Counter

import numpy as np
import pandas as pd
from tables import markdown, studies

import iccpy

TOPICS = ["missing-code", "similar-labels", "labels-once", "ordered-ratings", "rater-shift"]
TOPICS += ["nesting", "total-column", "summary-row"]
TOPICS += ["outlier", "duplicate-rows", "rounded-labels"]
NET = {"outlier", "duplicate-rows"}


def fired(*arguments, **options):
    try:
        notes = iccpy.icc(*arguments, **options).notes
    except iccpy.DataError as error:
        return {"labels-once"} if "once per block" in str(error) else {"an error"}
    return {x.topic for x in notes if x.severity == "caution" and x.topic in TOPICS}


def side_by_side(table, outcome, cluster, rng):
    """Up to four members of each cluster, in a random order."""
    rows = table[[cluster, outcome]].dropna().sample(frac=1, random_state=rng)
    rows = rows.assign(member=rows.groupby(cluster).cumcount()).query("member < 4")
    return rows.pivot(index=cluster, columns="member", values=outcome).to_numpy(float, copy=True)


def simulated(rng):
    """A well-behaved table with a sex, an occasion, a treatment, an age and a region."""
    k, n = rng.choice([8, 15, 30, 100]), rng.choice([2, 4, 8, 20])
    cluster, place = np.indices((k, n)).reshape(2, -1)
    share, x = rng.choice([0, 0.05, 0.3, 0.7]), rng.integers(2, size=k * n)
    z = share**0.5 * rng.normal(size=k)[cluster] + (1 - share) ** 0.5 * rng.normal(size=k * n)
    z += 0.5 * x + 0.3 * x * rng.normal(size=k)[cluster]
    shapes = [(50 + 10 * z).round(), np.exp(z).round(2), rng.poisson(np.exp(1 + z / 2)), z > 0.5]
    shapes += [
        np.clip(3 + z, 1, 5).round(),
        np.clip(5 + 2 * z, 0, 10).round(),
        (80 + 6 * z).round(),
    ]
    columns = {"c": cluster + 1, "y": shapes[rng.integers(len(shapes))], "x1": x, "x2": place % 4}
    columns |= {"x3": place % 2, "x4": rng.integers(20, 70, k * n), "region": cluster % 3}
    return pd.DataFrame(columns)


def false_alarms():
    rng, found, where = np.random.default_rng(0), {}, []
    real, wide = found.setdefault("real, a row for each member", []), []
    for name, table, outcome, cluster in studies():
        real.append(fired(table, outcome, cluster))
        where += [f"{topic} on {name} ({outcome})" for topic in real[-1]]
        if table[outcome].dtype.kind in "if":
            wide += [fired(side_by_side(table, outcome, cluster, rng)) for _ in range(3)]
    found["real, members side by side in random order"] = wide
    tables = [simulated(rng) for _ in range(1000)]
    found["simulated, a row for each member"] = [fired(x, "y", "c") for x in tables]
    found["simulated, members side by side"] = [
        fired(rng.permuted(x["y"].to_numpy(float).reshape(x["c"].max(), -1), axis=1))
        for x in tables
    ]
    rows = []
    for label, results in found.items():
        counts = Counter(topic for topics in results for topic in topics)
        which = ", ".join(f"`{topic}` {n}" for topic, n in counts.most_common())
        rows.append([label, len(results), f"{np.mean([bool(x) for x in results]):.1%}", which])
    markdown("Cautions on ordinary tables", ["Tables", "Number", "With a caution", "Which"], rows)
    print(f"\nOn the real tables: {'; '.join(where)}.")
    n_cautioned = Counter()
    for _, table, outcome, cluster in studies():
        for as_is in (True, False):  # which turns the safety net off and on
            table.attrs["as_is"] = as_is
            n_cautioned[as_is] += bool(cautions(iccpy.icc, table, outcome, cluster))
    print(f"With any caution at all: {n_cautioned[False]}; without the net, {n_cautioned[True]}.")


def planted(table, outcome, cluster, rng):
    """The faults that can be put into a table: a topic, a description and the call's arguments."""
    y, labels = table[outcome], pd.factorize(table[cluster])[0] + 1
    some = rng.permutation(len(table)) < max(1, len(table) // 50)
    if y.dtype.kind in "if":
        nines = next(x for x in (10**d - 1 for d in range(1, 12)) if x > 1.25 * y.max())
        for name, code in [("the next 9, 99, 999... above", nines), ("−9", -9), ("−999", -999)]:
            if not y.min() <= code <= y.max():
                spoilt = table.assign(**{outcome: y.mask(some, code)})
                yield "missing-code", f"2% of outcomes are {name}", (spoilt, outcome, cluster)
        members = side_by_side(table, outcome, cluster, rng)
        members[:, 0] += np.nanmean(np.nanvar(members, 1)) ** 0.5
        if len(members) >= 20:
            yield "rater-shift", "one column is up by a within-cluster SD; 20+ rows", (members,)

    def relabelled(new, **more):
        return table[[outcome]].assign(c=new, **more), outcome, "c"

    code = 10 ** len(str(labels.max() + 5)) - 1
    yield (
        "missing-code",
        "2% of clusters are 99 or the like",
        relabelled(np.where(some, code, labels)),
    )
    text = pd.Series(labels).map("Site {}".format)
    yield (
        "similar-labels",
        "2% of labels are in capitals",
        relabelled(text.mask(some, text.str.upper())),
    )
    rows = table.iloc[np.argsort(labels, kind="stable")].assign(c=np.sort(labels))
    once = rows.assign(c=rows["c"].mask(rows["c"].duplicated()))
    yield "labels-once", "labels are written once per block", (once, outcome, "c")
    if labels.max() >= 12:
        outer, inner = np.divmod(rows["c"] - 1, 3)
        for name in ("school", "x"):
            nested = rows[[outcome]].assign(**{"c": inner + 1, name: outer + 1})
            what = f"labels run 1 to 3 within a column called `{name}`"
            yield "nesting", what, (nested, outcome, "c")


def detection():
    rng, found = np.random.default_rng(0), {}
    for _, table, outcome, cluster in studies():
        table = table.dropna(subset=[cluster]).reset_index(drop=True).head(5000)
        for topic, what, arguments in planted(table, outcome, cluster, rng):
            found.setdefault((topic, what), []).append(topic in fired(*arguments))
    rows = [[f"`{a}`", b, len(x), f"{np.mean(x):.0%}"] for (a, b), x in sorted(found.items())]
    markdown("Faults put into the real tables", ["Caution", "Fault", "Tables", "Caught"], rows)


def cautions(analysis, *arguments, **options):
    """The topics of a result's cautions; or None if the table is refused."""
    try:
        notes = analysis(*arguments, **options).notes
    except iccpy.DataError:
        return None
    return {note.topic for note in notes if note.severity == "caution"}


def measured(rng, k, n=3, shape="normal"):
    """Simulated: k subjects by n raters, with an ICC of 0.3, 0.6 or 0.9 before any skewing."""
    share = rng.choice([0.3, 0.6, 0.9])
    z = share**0.5 * rng.normal(size=(k, 1)) + (1 - share) ** 0.5 * rng.normal(size=(k, n))
    shapes = {
        "normal": 170 + 8 * z,
        "normal, with an SD of 25% of the mean": 100 + 25 * z,
        "log-normal, σ = 0.5": 50 * np.exp(z / 2),
        "log-normal, σ = 1": 50 * np.exp(z),
        "five-point": np.clip(3 + z, 1, 5).round(),
        "Poisson": rng.poisson(np.exp(1 + z / 2)),
    }
    return shapes[shape].round(1).astype(float)


def as_long(wide):
    subject, rater = np.indices(wide.shape).reshape(2, -1)
    return pd.DataFrame({"y": wide.ravel(), "subject": subject, "rater": rater})


DESIGNS = {
    "one-way": lambda wide: cautions(iccpy.icc, as_long(wide), "y", "subject"),
    "raters": lambda wide: cautions(iccpy.rater_icc, wide),
    "multilevel": lambda wide: cautions(iccpy.multilevel_icc, as_long(wide), "y", "subject"),
}


def counted(rng, k):
    """Simulated: beta-binomial events in k clusters of unequal sizes."""
    mean, precision = rng.choice([0.05, 0.2, 0.5]), 1 / rng.choice([0.02, 0.1, 0.3]) - 1
    sizes = np.rint(30 * np.exp(rng.normal(0, 0.4, k))).astype(int)
    events = rng.binomial(sizes, rng.beta(mean * precision, (1 - mean) * precision, k))
    return np.column_stack([events, sizes])


def of_counts(rows):
    return cautions(iccpy.icc, pd.DataFrame(rows, columns=["events", "n"]), "events", size="n")


def share(results, topics):
    return f"{np.mean([bool(x & topics) for x in results if x is not None]):.1%}"


def net_alarms(replicates=300):
    rng, rows = np.random.default_rng(1), []
    shapes = ["normal", "log-normal, σ = 0.5", "log-normal, σ = 1", "five-point", "Poisson"]
    for shape in shapes:
        results = [
            [DESIGNS["one-way"](measured(rng, k, 3, shape)) for _ in range(replicates)]
            for k in (6, 15, 50)
        ]
        rows.append([shape, *(share(each, NET) for each in results)])
    results = [[of_counts(counted(rng, k)) for _ in range(replicates)] for k in (6, 15, 50)]
    rows.append(["beta-binomial counts", *(share(each, NET) for each in results)])
    small = [[], [], []]
    for _, table, outcome, cluster in studies():
        labels = table[cluster].dropna().unique()
        for results, k in zip(small, (6, 15, 50), strict=True):
            for _ in range(2 * (len(labels) > k)):
                part = table[table[cluster].isin(rng.choice(labels, k, replace=False))]
                results.append(cautions(iccpy.icc, part, outcome, cluster))
    rows.append(["real, a sample of the clusters", *(share(each, NET) for each in small)])
    title = f"`outlier` or `duplicate-rows` on clean tables, {replicates} simulated in a cell"
    markdown(title, ["Outcome", "6 clusters", "15", "50"], rows)


def spoilt(wide, rng):
    """Each fault, and the table with it."""

    def changed(change, n_cells=1):
        cells = wide.copy()
        places = rng.choice(cells.size, n_cells, replace=False)
        cells.flat[places] = change(cells.flat[places])
        return cells

    in_inches = wide.copy()
    in_inches[rng.integers(len(wide))] /= 2.54
    yield "one value is ten times too large", changed(lambda y: 10 * y)
    yield "one value is ten times too small", changed(lambda y: y / 10)
    yield "two values are ten times too large", changed(lambda y: 10 * y, 2)
    yield "one value is in inches, not cm", changed(lambda y: y / 2.54)
    yield "one subject is in inches", in_inches
    yield "two values are the code 999", changed(lambda y: 999, 2)
    yield "two values are the code 1234", changed(lambda y: 1234, 2)
    yield "a first row of 100s, as an example", np.vstack([np.full(3, 100), wide])
    yield "a last row of inexact totals", np.vstack([wide, wide[2:].sum(0) * 1.03])
    yield "a last row of SDs", np.vstack([wide, wide.std(0)])


def net_catches(replicates=30):
    """A fault counts as caught if a caution names its value, its row or its cluster."""
    rng, results = np.random.default_rng(2), {}
    naming = NET | {"missing-code", "summary-row", "influential-cluster"}
    for k in (6, 30):
        for _ in range(replicates):
            wide = measured(rng, k)
            for fault, cells in spoilt(wide, rng):
                for design, analyse in DESIGNS.items():
                    results.setdefault(fault, {}).setdefault((k, design), []).append(analyse(cells))
            for shape in ("normal, with an SD of 25% of the mean", "log-normal, σ = 0.5"):
                fault, cells = next(spoilt(measured(rng, k, 3, shape), rng))
                by_design = results.setdefault(f"{fault} ({shape})", {})
                for design, analyse in DESIGNS.items():
                    by_design.setdefault((k, design), []).append(analyse(cells))
    head = ["Fault", *(f"{design}, {k}" for k in (6, 30) for design in DESIGNS)]
    rows = [[fault, *(share(x, naming) for x in each.values())] for fault, each in results.items()]
    markdown(f"Faults in simulated heights, {replicates} tables in a cell", head, rows)

    results = {}
    for _ in range(3 * replicates):
        rows = counted(rng, 15)
        typo = rows.copy()
        typo[rng.integers(15), 1] *= 10
        results.setdefault("counts: a size is ten times too large", []).append(of_counts(typo))
        total = np.vstack([rows, rows.sum(0) + 3])
        results.setdefault("counts: a last row of inexact totals", []).append(of_counts(total))
    for _, table, outcome, cluster in studies():
        table = table.dropna(subset=[cluster, outcome]).head(2000)
        faults = {
            "real: the table is pasted twice": pd.concat([table, table]),
            "real: its first tenth is pasted again": pd.concat([table, table[: len(table) // 10]]),
        }
        if table[outcome].dtype.kind in "if" and table[outcome].nunique() > 2:
            part = table[table[cluster].isin(table[cluster].unique()[:6])].astype({outcome: float})
            part.loc[rng.choice(part.index), outcome] *= 10
            faults["real, six clusters: one value is ten times too large"] = part
        for fault, rows in faults.items():
            results.setdefault(fault, []).append(cautions(iccpy.icc, rows, outcome, cluster))
    rows = [[fault, len(each), share(each, naming)] for fault, each in results.items()]
    markdown("Faults in other tables", ["Fault", "Tables", "Caught"], rows)


def net_cost():
    rng, rows = np.random.default_rng(3), []
    for k, shape in [(30, "normal"), (333_334, "normal"), (333_334, "log-normal, σ = 1")]:
        table, times = as_long(measured(rng, k, 3, shape)), []
        for as_is in (True, False):  # which turns the safety net off
            table.attrs = {"as_is": as_is, "column_notes": {}}
            runs = []
            for _ in range(5 if k > 30 else 200):
                start = time.process_time()
                cautions(iccpy.icc, table, "y", "subject")
                runs.append(time.process_time() - start)
            times.append(f"{1000 * min(runs):.2f}")
        rows.append([f"{len(table):,}, {shape}", *times])
    markdown("CPU time of `icc` with its notes, in ms", ["Rows", "Without the net", "With"], rows)


PARTS = [false_alarms, detection, net_alarms, net_catches, net_cost]

if __name__ == "__main__":
    for part in PARTS:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
