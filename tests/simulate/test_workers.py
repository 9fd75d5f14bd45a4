"""Every way of sharing out a simulation gives the numbers that one core gives."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from iccpy import methods, simulate
from iccpy._kernel import execute

SETTINGS = {"icc": [0.1, 0.5, 0.9], "sizes": 3, "n_clusters": 40}


def study(workers, statistic=lambda sample: methods.estimate(sample)):
    return simulate.accuracy(
        simulate.normal, {"mine": statistic}, settings=SETTINGS, replicates=8000, workers=workers
    )


@pytest.fixture(scope="module")
def alone():
    return study(1)


def test_a_map_may_answer_in_any_order(alone):
    backwards = study(lambda function, tasks: map(function, reversed(tasks)))
    pd.testing.assert_frame_equal(backwards, alone, check_exact=True)


def test_a_map_that_loses_a_task_is_refused():
    with pytest.raises(ValueError, match="one result for each"):
        study(lambda function, tasks: map(function, tasks[1:]))


def test_an_executor_serves_and_is_left_open(alone):
    with ThreadPoolExecutor(2) as executor:
        pd.testing.assert_frame_equal(study(executor), alone, check_exact=True)
        assert executor.submit(abs, -1).result() == 1


def test_a_users_statistic_runs_in_other_processes(alone):
    here = os.getpid()
    found = study(2, lambda sample: methods.estimate(sample) + (os.getpid() == here))
    pd.testing.assert_frame_equal(found, alone, check_exact=True)


def test_a_statistic_that_cannot_be_pickled_runs_in_threads(alone):
    lock = threading.Lock()

    def guarded(sample):
        with lock:
            return methods.estimate(sample)

    pd.testing.assert_frame_equal(study(2, guarded), alone, check_exact=True)


def test_a_local_dask_cluster_serves_as_a_client_or_through_its_map(alone):
    from dask.distributed import Client

    local = {"host": "127.0.0.1", "dashboard_address": None}
    with Client(n_workers=1, threads_per_worker=2, **local) as client:
        for workers in (client, client.map):
            pd.testing.assert_frame_equal(study(workers), alone, check_exact=True)


NOTEBOOK = """\
# %%
import multiprocessing

from iccpy import methods, simulate

def mine(sample):
    return methods.estimate(sample)

def study(workers):
    settings = {"icc": [0.1, 0.5], "sizes": 3, "n_clusters": 10}
    return simulate.accuracy(simulate.normal, mine, settings=settings, workers=workers)

with multiprocessing.get_context("spawn").Pool(1) as pool:
    def impatient(function, tasks):
        return pool.map_async(function, tasks).get(timeout=120)

    print([study(x).equals(study(1)) for x in (impatient, pool.imap_unordered, 2)])
"""


def test_a_statistic_defined_in_a_notebook_reaches_spawned_processes(tmp_path):
    (tmp_path / "study.py").write_text(NOTEBOOK, encoding="utf-8")
    (cell,) = execute(tmp_path / "study.py", None, cwd=tmp_path).cells
    assert "".join(output.text for output in cell.outputs) == "[True, True, True]\n"
