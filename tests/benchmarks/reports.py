"""Time ``iccpy report`` beside release 0.2.0: one report of each design, and a batch of eight.

    python tests/benchmarks/reports.py OLD

OLD is a folder that holds a checkout of release 0.2.0, such as ``git worktree`` makes. Each command
runs as a user runs it, start-up included, on simulated data. Exits 1 if a target is missed.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[2]
OUTCOMES = [f"y{j}" for j in range(8)]
# Each job's flags, and the most that it may take as a share of the release's time.
JOBS = {
    "one-way": ("--outcome y0 --cluster subject", 0.6),
    "raters": ("--outcome y0 --subject subject --rater rater", 0.6),
    "levels": ("--outcome y0 --cluster subject --within site --covariates y1", 0.6),
    "a batch of eight": (f"--outcome {' '.join(OUTCOMES)} --cluster subject", 0.35),
    "eight with raters": (f"--outcome {' '.join(OUTCOMES)} --subject subject --rater rater", 0.35),
}


def simulated():
    rng, row = np.random.default_rng(0), np.arange(120)
    table = pd.DataFrame({"site": row // 12, "subject": row // 3, "rater": row % 3})
    table[OUTCOMES] = rng.normal(size=(40, 8))[row // 3] + rng.normal(size=(120, 8))
    return table.round(3)


def seconds(release, flags):
    """The time on the clock, and the processor's time with that of any kernel."""
    with tempfile.TemporaryDirectory() as folder:
        simulated().to_csv(Path(folder, "study.csv"), index=False)
        command = [sys.executable, "-m", "iccpy", "report", "study.csv", *flags.split()]
        env = os.environ | {"PYTHONPATH": str(release)}
        start = time.perf_counter(), sum(os.times()[2:4])
        subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True)
        return np.subtract((time.perf_counter(), sum(os.times()[2:4])), start)


def main(old, repeats="3"):
    print("| Report | 0.2.0 | Now | Ratio | Ratio of processor time | Target |")
    print("|---|--:|--:|--:|--:|--:|")
    missed = False
    for job, (flags, target) in JOBS.items():
        runs = [
            [seconds(x, flags) for x in (Path(old).resolve(), ROOT)] for _ in range(int(repeats))
        ]
        then, now = np.min(runs, axis=0)
        clock, processor = now / then
        missed |= clock > target
        cells = f"{then[0]:.1f} s | {now[0]:.1f} s | {clock:.2f} | {processor:.2f} | {target}"
        print(f"| {job} | {cells} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
