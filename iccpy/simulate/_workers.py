"""Share tasks among threads, processes or a cluster, with the same results from each."""

import pickle
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import joblib
import numpy as np
from tqdm import tqdm

_QUIET_SECONDS = 3  # a shorter run shows no progress bar


def _numbered(task: Any) -> tuple[int, Any]:
    return task()


def _task(function: Callable[[Any], Any], number: int, argument: Any) -> Any:
    """It pickles by value, so a spawned process can run a function that a notebook defined."""
    return joblib.wrap_non_picklable_objects(lambda: (number, function(argument)))


def _pickles(task: Any) -> bool:
    try:
        pickle.dumps(task)
    except Exception:  # each kind of object refuses in its own way
        return False
    return True


def _answers(tasks: list[Any], workers: Any, in_processes: bool) -> Iterable[Any]:
    """Hand the tasks to the workers. Each answer is a task's number and its result, or a future."""
    if callable(mapper := getattr(workers, "map", workers)):
        return mapper(_numbered, tasks)
    if not isinstance(workers, int | np.integer) or (workers < 1 and workers != -1):
        raise ValueError(
            "workers must be a positive number, -1 for all cores, an executor, a Dask client or a "
            f"map; got {workers!r}."
        )
    if workers == 1:
        return map(_numbered, tasks)
    prefer = "processes" if in_processes and _pickles(tasks[0]) else "threads"
    parallel = joblib.Parallel(int(workers), prefer=prefer, return_as="generator")
    return parallel(joblib.delayed(_numbered)(task) for task in tasks)


def run_all(
    function: Callable[[Any], Any],
    arguments: Sequence[Any],
    workers: Any,
    *,
    in_processes: bool,
    progress: bool,
) -> list[Any]:
    """The results in the order of ``arguments``, in whatever order, or as futures, they come."""
    tasks = [_task(function, number, x) for number, x in enumerate(arguments)]
    answers = _answers(tasks, workers, in_processes)
    shown = tqdm(
        answers, "simulating", len(tasks), False, delay=_QUIET_SECONDS, disable=not progress
    )
    results = dict(answer.result() if hasattr(answer, "result") else answer for answer in shown)
    if len(results) != len(tasks):
        raise ValueError(
            f"workers must give one result for each of its {len(tasks)} tasks; got {len(results)}."
        )
    return [results[number] for number in range(len(tasks))]
