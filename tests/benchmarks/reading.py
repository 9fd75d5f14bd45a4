"""Time ``iccpy estimate`` on long files beside the least that any program must do.

That is "pandas and the bare pass": read the file with pandas, number the clusters, and find each
one's size, mean and sum of squares. Each runs in a process of its own, so times include the
start-up. The data are simulated. Give the number of rows as an argument; it is ten million by
default. Exits 1 if the command takes more than ``LIMIT`` times as long, or as much memory.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

AIM = 1.5  # times the CPU time of pandas and the bare pass
LIMIT = 2.5  # a guard against slowing down: with a million clusters the aim is not yet met

MEASURE = """import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
assert status == 0
size = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, size)
"""
BARE = """import sys, pandas, scipy.special
sys.path.append(sys.argv[2])
from timing import bare
bare(pandas.{}, "score", "school")
"""


def cost(*arguments):
    """Elapsed and CPU seconds, and megabytes: the least of seven runs."""
    # A small process starts each, lest it inherit this one's peak.
    command = [sys.executable, "-c", MEASURE, sys.executable, *map(str, arguments)]
    single = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    runs = [subprocess.check_output(command, env=single).split() for _ in range(7)]
    return np.array(runs, dtype=float).min(0)


def compare(name, path, read):
    ours = cost("-m", "iccpy", "estimate", path, "--outcome", "score", "--cluster", "school")
    least = cost("-c", BARE.format(read), path, Path(__file__).parent)
    ratios = ours / least
    amounts = " | ".join("{:.1f} s ({:.1f} s CPU), {:,.0f} MB".format(*x) for x in (ours, least))
    aim = "yes" if ratios[1] <= AIM else "no"
    print(f"| {name} | {amounts} | {ratios[1]:.2f}× | {ratios[2]:.2f}× | {aim} |", flush=True)
    return bool(max(ratios[1:]) <= LIMIT)


def write(path, table, title="", footer=""):
    with path.open("wb") as file:
        file.write(f"{title}{','.join(table.column_names)}\n".encode())
        csv.write_csv(table, file, csv.WriteOptions(include_header=False, quoting_style="none"))
        file.write(footer.encode())


def main(n_rows=10_000_000):
    rng, k = np.random.default_rng(1), n_rows // 10
    schools = np.sort(rng.integers(0, k, n_rows))
    scores = 50 + 5 * rng.normal(size=k)[schools] + 8 * rng.normal(size=n_rows)
    names = pa.array([f"S{i}" for i in range(k)]).take(schools)
    named = pa.table({"school": names, "score": scores.round(4)})
    few = named.set_column(
        0, "school", pa.array([f"S{i}" for i in range(1000)]).take(schools % 1000)
    )
    order = rng.permutation(n_rows)
    numbered = pa.table({"school": schools[order], "score": scores[order]})
    total = f"Total,{scores.round(4).sum():.4f}\n"
    files = [
        ("1,000 named clusters", few, "", ""),
        (f"{k:,} named clusters", named, "", ""),
        ("the same, with a title", named, "Scores by school\n", ""),
        ("the same, with a title and a total", named, "Scores by school\n", total),
        (f"{k:,} numbered clusters, shuffled", numbered, "", ""),
    ]
    head = "`iccpy estimate` | pandas and the bare pass | CPU time | Memory"
    print(f"| {n_rows:,} rows | {head} | Within {AIM}× |")
    print("|---|--:|--:|--:|--:|--:|")
    met = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scores")
        for name, table, title, footer in files:
            write(path, table, title, footer)
            met.append(compare(name, path, f"read_csv(sys.argv[1], skiprows={len(title) > 0:d})"))
        path = path.with_suffix(".xlsx")
        pd.DataFrame(named.slice(0, n_rows // 100).to_pydict()).to_excel(path, index=False)
        name = f"a workbook of {n_rows // 100:,} rows"
        compare(name, path, "read_excel(sys.argv[1], engine='openpyxl')")
    return all(met)


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
