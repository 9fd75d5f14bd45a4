"""The check that follows each exercise."""

import json
from contextlib import nullcontext
from decimal import Decimal
from fractions import Fraction
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from hypothesis import given, settings
from hypothesis import strategies as st

from iccpy import icc
from iccpy._book.sealing import seal, unseal
from iccpy.coursework import (
    Key,
    Sketch,
    check,
    check_answered,
    check_function,
    sliders,
    student_rng,
)


@pytest.mark.parametrize(
    "answer",
    [0.25, 0.251, 0.249, Fraction(1, 4), Decimal("0.25"), np.float32(0.25), pd.Series([0.25])],
)
def test_any_kind_of_number_within_the_tolerance_is_correct(answer, capsys):
    check(answer, 0.25, tolerance=0.001)
    assert capsys.readouterr().out == "Correct.\n"


def test_rounding_case_and_spacing_do_not_matter(capsys):
    check(0.1 + 0.2, 0.3)
    check("  Too  Short ", "too short")
    assert capsys.readouterr().out == "Correct.\n" * 2


@pytest.mark.parametrize(
    ("answer", "expected", "message"),
    [
        (0.4712, 0.469, "0.4712 is not right"),
        (np.nan, 0.469, "nan is not right"),
        (np.inf, 0.469, "inf is not right"),
        (None, 0.469, "No answer yet"),
        (..., 0.469, "No answer yet"),
        (" ", "shorter", "No answer yet"),
        ("0.469", 0.469, "single number"),
        (np.array([0.469, 0.469]), 0.469, "single number"),
        (3, "shorter", "text in quotes"),
        ("longer", "shorter", "'longer' is not right"),
    ],
)
def test_a_wrong_answer_gets_the_hint_and_not_the_value(answer, expected, message):
    for form in (expected, seal(expected, "salt")):
        with pytest.raises(AssertionError, match=message) as raised:
            check(answer, form, tolerance=0.001, hint="Try n0.")
        assert str(raised.value).endswith("Hint: Try n0.")
        assert str(expected) not in str(raised.value)


@settings(derandomize=True, deadline=None)
@given(st.floats(allow_nan=False) | st.integers() | st.text(), st.text())
def test_sealing_loses_nothing(value, salt):
    assert unseal(seal(value, salt)) == value


def test_seals_do_not_show_which_answers_are_equal_or_longer():
    assert seal("yes", "one") != seal("yes", "two")
    assert len(seal("yes", "one")) == len(seal("no", "one"))


@pytest.mark.parametrize(
    ("expected", "tolerance", "message"),
    [
        (1, -1, "tolerance"),
        (1, np.inf, "tolerance"),
        (np.inf, 0, "finite"),
        ("sealed:x", 0, "edit"),
    ],
)
def test_a_check_that_could_not_work_is_refused(expected, tolerance, message):
    with pytest.raises(ValueError, match=message):
        check(1, expected, tolerance=tolerance)


def test_a_known_slip_gets_its_own_hint_and_never_spoils_a_right_answer(capsys):
    options = {"tolerance": 0.01, "hint": "General.", "slips": {1.5: "Special.", 1.405: "Near."}}
    check(1.4, 1.4, **options)
    assert capsys.readouterr().out == "Correct.\n"
    for answer, hint in [(1.503, "Special."), (1.6, "General."), (None, "General.")]:
        with pytest.raises(AssertionError, match=f"Hint: {hint}$"):
            check(answer, 1.4, **options)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return np.mean(table) * LEVEL + pd.Series(table).sum()", None),
        ("survey = table; return survey", None),
        ("return [survey[i] for i in table]", "reads `survey`"),
        ("return icc(table)", "uses iccpy"),
        ("from iccpy import design", "uses iccpy"),
    ],
)
def test_a_function_may_use_libraries_and_constants_but_no_outside_data(body, message):
    names = {"np": np, "pd": pd, "LEVEL": np.float64(0.95), "survey": pd.DataFrame(), "icc": icc}
    exec(f"def answer(table): {body}", names)
    with pytest.raises(AssertionError, match=message) if message else nullcontext():
        check_function(names["answer"])


@pytest.mark.parametrize(
    ("answer", "choices", "count", "message"),
    [
        (np.float64(-3), [], 1, None),
        (" Too  low", ["too low", "sound"], 1, None),
        (("sound", "sound"), ["too low", "sound"], 2, None),
        (None, ["sound"], 2, "No answer yet"),
        (float("nan"), [], 1, "finite"),
        ("0.3", [], 1, "single number"),
        (["sound"], ["sound"], 1, "text in quotes"),
        ("ab", ["a", "b"], 2, "list of 2"),
        (["sound", "low"], ["too low", "sound"], 2, "'low' is not one of"),
    ],
)
def test_the_form_of_an_answer_is_checked(answer, choices, count, message):
    with pytest.raises(AssertionError, match=message) if message else nullcontext():
        check_answered(answer, choices, count=count)


def test_a_key_follows_an_earlier_answer_only_if_there_is_one():
    key = Key(7, {"worth": 50.0, "verdicts": ["sound", "too low"]})
    key.mark("verdicts", ("Sound ", "too low"))
    key.mark("worth", 40, follow_through=lambda: 40)
    for earlier in lambda: 40, lambda: None + 1, lambda: np.inf:
        key.mark("worth", 50, follow_through=earlier)
        with pytest.raises(AssertionError, match="45 is not right"):
            key.mark("worth", 45, follow_through=earlier)
    with pytest.raises(AssertionError, match="is not right"):
        key.mark("verdicts", ["too low", "sound"])


@pytest.mark.parametrize("number", [" ", 7.0, None, True])
def test_a_student_number_that_papermill_may_have_changed_is_refused(number):
    with pytest.raises(ValueError, match="in quotes"):
        student_rng(number)


def frame(a, b):
    sketch = Sketch([0, 10], [0, 10], xlabel="<x> & 'y'")
    sketch.dots(a, b)
    sketch.caption = f'</p>"{a}" & {b}'
    return sketch


def test_sliders_hold_a_frame_for_each_setting_and_keep_text_as_text():
    shown = sliders(frame, {"<b>a": [0, 10], "b": [0, 5, 10]}, start=[10, 0])
    page = BeautifulSoup(shown._repr_html_(), "html.parser")
    stored = json.loads(page.div["data-frames"])
    assert page.p.text == page.img["alt"] == stored["captions"][3] == '</p>"10" & 0'
    assert page.span.text == "<b>a"
    assert [slider["value"] for slider in page("input")] == ["1", "0"]
    pictures = [stored["shared"] + picture for picture in stored["pictures"]]
    assert pictures == [frame(a, b).svg() for a in (0, 10) for b in (0, 5, 10)]
    assert "<x> & 'y'" in "".join(ElementTree.fromstring(pictures[0]).itertext())


@pytest.mark.parametrize(
    ("controls", "start", "message"),
    [
        ({"a": [], "b": [1]}, None, "from 1 to 1,000"),
        ({"a": range(50), "b": range(50)}, None, "got 2,500"),
        ({"a": [1], "b": [1]}, [1, 2], "start must"),
        ({"a": [np.nan], "b": [1]}, None, "finite"),
    ],
)
def test_sliders_that_cannot_be_drawn_are_refused(controls, start, message):
    with pytest.raises(ValueError, match=message):
        sliders(frame, controls, start=start)
