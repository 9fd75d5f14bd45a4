"""Check and mark exercises without giving the answers away, and draw pictures with sliders."""

import dis
import hashlib
import math
import numbers
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

from ._book.sealing import unseal
from ._book.sliders import Sketch, sliders

__all__ = [
    "Key",
    "Sketch",
    "check",
    "check_answered",
    "check_function",
    "check_student",
    "configure_nbgrader",
    "sliders",
    "student_rng",
]


def check(
    answer: object,
    expected: float | str,
    *,
    tolerance: float = 0.0,
    hint: str = "",
    slips: Mapping[Any, str] | None = None,
) -> None:
    """Print "Correct." if ``answer`` matches ``expected``, and otherwise raise with the hint.

    The message never shows the expected value. Passing or raising is what nbgrader marks.

    Parameters
    ----------
    answer : number or str
        The student's answer. ``None``, ``...`` and ``""`` count as not answered yet.
    expected : number or str
        The right answer. Text is compared without regard to case or spacing. In the student
        edition this argument is sealed: encoded, so that it cannot be read at a glance.
    tolerance : float
        The largest absolute difference that passes. Floating-point rounding always passes.
    hint : str
        Shown after a wrong or missing answer.
    slips : dict, optional
        From wrong answers that a known mistake gives, to the hint that each gets instead.

    Raises
    ------
    AssertionError
        If the answer is missing, of the wrong type, or wrong.

    Examples
    --------
    >>> from iccpy.coursework import check
    >>> check(1 + (5 - 1) * 0.1, 1.4, tolerance=0.001)
    Correct.
    >>> check(1 + 5 * 0.1, 1.4, tolerance=0.001, hint="A member has n - 1 companions.")
    Traceback (most recent call last):
    AssertionError: 1.5 is not right. Hint: A member has n - 1 companions.
    >>> check(0.4, 1.4, slips={0.4: "Add the member's own variance."})
    Traceback (most recent call last):
    AssertionError: 0.4 is not right. Hint: Add the member's own variance.
    """
    if not 0 <= tolerance < math.inf:
        raise ValueError(f"tolerance must be finite and not negative; got {tolerance!r}.")
    expected = unseal(expected)
    if not isinstance(expected, str) and not math.isfinite(expected):
        raise ValueError(f"expected must be text or a finite number; got {expected!r}.")
    fault = _fault(answer, expected, tolerance)
    if fault:
        for slip, advice in (slips or {}).items():
            hint = hint if _fault(answer, slip, tolerance) else advice
        raise AssertionError(f"{fault} Hint: {hint}" if hint else fault)
    print("Correct.")


def check_answered(answer: object, choices: Sequence[str] = (), *, count: int = 1) -> None:
    """Raise unless ``answer`` has the form that was asked for. Whether it is right is not judged.

    This is the check that a student sees in marked work.

    Parameters
    ----------
    answer : number, str or list of str
        The student's answer.
    choices : list of str, optional
        The texts to choose from, in any case and spacing. Without them, a number is wanted.
    count : int
        If above 1, the answer is a list of this many choices.

    Examples
    --------
    >>> from iccpy.coursework import check_answered
    >>> check_answered(0.25)
    Answered. It will be marked when you hand in.
    >>> check_answered("exakt", ["exact", "robust"])
    Traceback (most recent call last):
    AssertionError: 'exakt' is not one of the choices: 'exact', 'robust'.
    """
    parts = [answer]
    if count > 1 and answer is not None:
        if not isinstance(answer, list | tuple) or len(answer) != count:
            raise AssertionError(f"The answer should be a list of {count} choices, in [brackets].")
        parts = list(answer)
    for part in map(_plain, parts):
        if fault := _fault_of_form(part, is_text=bool(choices)):
            raise AssertionError(fault)
        if choices and all(_fault(part, choice, 0) for choice in choices):
            listed = ", ".join(map(repr, choices))
            raise AssertionError(f"{part!r} is not one of the choices: {listed}.")
        if not choices and not math.isfinite(part):
            raise AssertionError(f"The answer should be a finite number; yours is {part}.")
    print("Answered. It will be marked when you hand in.")


class Key:
    """One student's right answers, for the hidden tests of an assignment. Print it to read them.

    Parameters
    ----------
    student_number : str or int
        Whose answers these are.
    answers : dict
        From each answer's name to its right value: a number, a text, or a list of texts.

    Examples
    --------
    >>> from iccpy.coursework import Key
    >>> key = Key("007", {"effect": 1.4, "worth": 100 / 1.4})
    >>> print(key)
    Key for student 007: effect = 1.4; worth = 71.429

    A student whose design effect was wrong, at 2, can still earn the next mark:

    >>> key.mark("worth", 50, tolerance=0.1, follow_through=lambda: 100 / 2)
    Correct.
    """

    def __init__(self, student_number: str | int, answers: Mapping[str, Any]) -> None:
        self.student_number = student_number
        self.answers = dict(answers)

    def mark(
        self,
        name: str,
        answer: object,
        *,
        tolerance: float = 0.0,
        hint: str = "",
        slips: Mapping[Any, str] | None = None,
        follow_through: Callable[[], float] | None = None,
    ) -> None:
        """Raise unless this is the right answer, from the right student (:func:`check_student`).

        ``tolerance``, ``hint`` and ``slips`` are as for :func:`check`. ``follow_through`` returns
        the value that follows from the student's own earlier answers. That value passes too, so
        that one mistake is not penalised twice.
        """
        check_student(self.student_number)
        expected = _joined(self.answers[name])
        if follow_through:
            with suppress(Exception):  # an earlier answer may be missing, or anything at all
                carried = follow_through()
                if not _fault(answer, carried, tolerance) and math.isfinite(carried):
                    expected = carried
        check(_joined(answer), expected, tolerance=tolerance, hint=hint, slips=slips)

    def __repr__(self) -> str:
        shown = [
            f"{name} = {value:.5g}" if isinstance(value, float) else f"{name} = {_joined(value)}"
            for name, value in self.answers.items()
        ]
        return f"Key for student {self.student_number}: {'; '.join(shown)}"


def student_rng(student_number: str | int, stream: int = 0) -> np.random.RandomState:
    """Random numbers that depend only on a student's number, and on the ``stream`` asked for.

    Capitals and leading zeros are ignored. It is a ``RandomState`` because that draws the same
    numbers in every version of NumPy, the student's and the teacher's.

    Examples
    --------
    >>> from iccpy.coursework import student_rng
    >>> student_rng("007").randint(1000) == student_rng(7).randint(1000)
    True
    """
    if type(student_number) not in (int, str) or not str(student_number).strip():
        raise ValueError("Give student_number in quotes, or to papermill with -r and not -p.")
    digest = hashlib.sha256(_student_name(student_number).encode()).digest()
    return np.random.RandomState([*digest, stream])


def check_function(function: Callable[..., Any]) -> None:
    """Raise if a student's function reads data from outside its arguments, or calls iccpy.

    Such a function fails on other data, or leaves the work to the package, and a hint about the
    formula would mislead. Only the function's own code is read, and not that of any function that
    it calls. So this is advice to a student, and no guard for marks: the assignments do not use it.

    Examples
    --------
    >>> import numpy as np
    >>> from iccpy.coursework import check_function
    >>> survey = np.array([3, 5, 4])
    >>> def mean_size(sizes):
    ...     return survey.mean()
    >>> check_function(mean_size)
    Traceback (most recent call last):
    AssertionError: mean_size reads `survey`. Use its arguments, so that it works on any data.
    """
    if not callable(function):
        raise AssertionError(f"The answer should be a function; yours is {function!r}.")
    if not hasattr(function, "__code__"):
        return
    for step in _instructions(function.__code__):
        if step.opname == "IMPORT_NAME":
            origin = step.argval
        elif step.opname == "LOAD_GLOBAL":
            value: Any = function.__globals__.get(step.argval)
            if hasattr(value, "__array__") and not callable(value) and np.ndim(value) > 0:
                raise AssertionError(
                    f"{function.__name__} reads `{step.argval}`. Use its arguments, so that it "
                    "works on any data."
                )
            origin = getattr(value, "__module__", None) or getattr(value, "__name__", "")
        else:
            continue
        if origin.partition(".")[0] == "iccpy":
            raise AssertionError(f"{function.__name__} uses iccpy. Write out the formula yourself.")


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Those of a function, and of the functions and comprehensions inside it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def check_student(student_number: str | int) -> None:
    """Under ``nbgrader autograde``, raise unless this is the number of the student being marked.

    That student is named by the folder that holds the work, ``submitted/STUDENT/ASSIGNMENT``.
    Capitals and leading zeros are ignored. Outside marking, any number passes.

    Examples
    --------
    >>> from iccpy.coursework import check_student
    >>> check_student("007")
    """
    if os.environ.get("NBGRADER_EXECUTION") != "autograde":
        return
    marked = Path.cwd().parent.name
    if _student_name(marked) != _student_name(student_number):
        raise AssertionError(
            f"This notebook works on the data of student {student_number}, but student {marked} "
            f'handed it in. It earns marks only with student_number = "{marked}".'
        )


def configure_nbgrader(config: Any) -> None:
    """Make nbgrader release the student edition, and allow time for the simulations.

    Call it in a course's ``nbgrader_config.py``, as ``configure_nbgrader(c)``.

    Examples
    --------
    >>> from traitlets.config import Config
    >>> from iccpy.coursework import configure_nbgrader
    >>> c = Config()
    >>> configure_nbgrader(c)
    >>> c.Execute.timeout
    600
    """
    from ._book.editions import CODE_STUB, unfold_answers

    config.ClearSolutions.code_stub = {"python": "\n".join(CODE_STUB)}
    config.GenerateAssignment.preprocessors.append(lambda nb, found: (unfold_answers(nb), found))
    config.Execute.timeout = 600


def _student_name(student_number: str | int) -> str:
    """One spelling for each student: papermill's ``-p`` turns 007 into 7."""
    return str(student_number).strip().casefold().lstrip("0")


def _joined(answer: Any) -> Any:
    """A list of choices as one text, and any other answer as it is."""
    if isinstance(answer, list | tuple):
        return ", ".join(str(choice).strip() for choice in answer)
    return answer


def _plain(answer: object) -> Any:
    """The value inside an array or a Series of one element, and any other answer as it is."""
    if hasattr(answer, "__array__") and np.size(np.asarray(answer)) == 1:
        return np.asarray(answer).item()
    return answer


def _fault_of_form(answer: object, *, is_text: bool) -> str:
    """Say if the answer is missing or of the wrong type; "" if it is neither."""
    if answer is None or answer is ... or (isinstance(answer, str) and not answer.strip()):
        return "No answer yet: work it out in the cell above, run that cell, then this one."
    if isinstance(answer, str if is_text else numbers.Real | Decimal):
        return ""
    wanted = "text in quotes" if is_text else "a single number"
    return f"The answer should be {wanted}; yours is of type {type(answer).__name__}."


def _fault(answer: object, expected: float | str, tolerance: float) -> str:
    """Say what is wrong with the answer; "" if nothing is."""
    given = _plain(answer)
    if fault := _fault_of_form(given, is_text=isinstance(expected, str)):
        return fault
    if isinstance(expected, str):
        same = given.casefold().split() == expected.casefold().split()
        return "" if same else f"{given!r} is not right."
    value = float(given)
    close = abs(value - expected) <= tolerance + 1e-12 * abs(expected) + 1e-15
    return "" if close else f"{value:.6g} is not right."
