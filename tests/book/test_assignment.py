"""The assignments, marked: right work earns every mark, and a typical mistake loses its own."""

import re
from functools import cache
from pathlib import Path

import jupytext
import nbformat
import pytest

from iccpy._book.editions import solved_edition, student_edition

ROOT = Path(__file__).resolve().parents[2]
SOURCES = {
    path.stem: path.read_text(encoding="utf-8")
    for path in sorted((ROOT / "notebooks").glob("assignment*.py"))
}
SURVEY, COUNTS, RELIABILITY = "assignment", "assignment_counts", "assignment_reliability"
every_assignment = pytest.mark.parametrize("name", [SURVEY, COUNTS, RELIABILITY])


@cache
def solved(source):
    return solved_edition(jupytext.reads(source, "py:percent"))


def hand_in(source, number, answers):
    """Run a submission in this process. Return its names, and each lost exercise's error.

    ``answers`` maps an exercise's number to code that takes the place of its solution.
    """
    names, lost = {}, {}
    for cell in solved(source).cells:
        if cell.cell_type != "code":
            continue
        label = cell.metadata.get("nbgrader", {}).get("grade_id", "")
        exercise = re.fullmatch(r"exercise-(\d+)-(code|check)", label)
        code = cell.source.replace('student_number = "12345"', f"student_number = {number!r}")
        if exercise and exercise[2] == "code":
            code = answers.get(int(exercise[1]), code)
        try:
            exec(code, names)
        except Exception as error:
            if not exercise:
                raise
            if exercise[2] == "check":
                lost[int(exercise[1])] = str(error)
    if "folder" in names:
        names["folder"].cleanup()
    return names, lost


@pytest.fixture
def mark(tmp_path, monkeypatch):
    """Mark a submission as nbgrader would, and return each lost exercise's error."""

    def run(name, answers=None, number="s0042", folder=None, added=""):
        place = tmp_path / "autograded" / (folder or number) / "icc"
        place.mkdir(parents=True, exist_ok=True)
        monkeypatch.chdir(place)
        monkeypatch.setenv("NBGRADER_EXECUTION", "autograde")
        return hand_in(SOURCES[name] + added, number, answers or {})[1]

    return run


@pytest.mark.parametrize(
    ("name", "varied"),
    [
        (SURVEY, ["method", "verdicts", "schools"]),
        (COUNTS, ["conclusion", "tests", "verdicts"]),
        (RELIABILITY, ["faults", "form", "verdicts"]),
    ],
)
def test_the_key_holds_for_other_students_and_their_judgements_differ(name, varied):
    """The worked solutions and the key are written apart, so each checks the other."""
    keys = []
    for number in range(1, 9):
        names, lost = hand_in(SOURCES[name], number, {})
        assert lost == {}
        keys.append(names["answer_key"].answers)
    for answer in varied:
        assert len({str(key[answer]) for key in keys}) > 1


@every_assignment
def test_the_marks_add_up_to_what_the_student_is_told(name):
    notebook = student_edition(solved(SOURCES[name]))
    text = "\n".join(cell.source for cell in notebook.cells)
    graded = [cell for cell in notebook.cells if cell.metadata.get("nbgrader", {}).get("points")]
    marks = [cell.metadata.nbgrader.points for cell in graded]
    assert marks == [int(stated) for stated in re.findall(r"### Exercise.*\((\d) marks?\)", text)]
    assert f"There are {sum(marks)} marks, {marks[-1]} of them for a short written" in text
    assert graded[-1].source == "YOUR ANSWER HERE"
    assert text.partition("| One mark for |")[2].count("\n| the ") == marks[-1]
    assert not re.search(r"\bkey_|answer_key", text)


SIMULATED_TRIALS = """
rng, shape = np.random.default_rng(0), (1 / brief.small_icc - 1) / 2
shares = rng.binomial(brief.size, rng.beta(shape, shape, (2, 10_000, 30))).mean(-1) / brief.size
z = (shares[0] - shares[1]) / np.sqrt((shares * (1 - shares)).sum(0) / (30 * brief.size))
false_alarms = np.mean(abs(z) > 1.96)
"""
CLEANED_FROM_READ_TABLE = """
clean = iccpy.read_table(file).drop_duplicates().set_index("patient")
clean = clean.drop(index="Mean", errors="ignore")
clean = clean.map(lambda cell: float(str(cell).removesuffix(" kg").replace(",", ".")))
clean = clean[(clean > 0).all(axis=1)]
for rater in "ABC":
    clean[rater] /= 2.2 if clean[rater].median() > 50 else 1
clean = clean.where(clean < 60, clean / 10).round(1).iloc[::-1].reset_index()
"""


def test_other_right_routes_earn_the_marks(mark):
    assert mark(COUNTS, {4: SIMULATED_TRIALS}, number=" 0S42", folder="s42") == {}
    for number in "123":
        assert mark(RELIABILITY, {2: CLEANED_FROM_READ_TABLE}, number) == {}


WITH_SIZE = "trial.assign(n=trial.better + trial.same + trial.worse)"
MISTAKES = {
    SURVEY: {
        1: "old_icc = 1 / (1 + (brief.old_sd_within / brief.old_sd_of_means) ** 2)",
        2: "n = survey.school.value_counts(); icc = iccpy.icc(survey, 'score', 'school').estimate\n"
        "widening = iccpy.design.design_effect(icc, n)",
        3: "n = brief.invited\n"
        "schools = np.ceil((1.96 * 15 / brief.margin) ** 2 * (1 + (n - 1) * brief.icc) / n)",
        4: "verdicts = 'too small'",
        6: "safe_icc = iccpy.icc(survey, 'score', 'school').confidence_interval(method=method).low",
        7: "pupils = np.sqrt(brief.school_cost / brief.pupil_cost)",
    },
    COUNTS: {
        1: "old_icc = brief.old_alike / 100",
        2: f"trial_icc = iccpy.icc({WITH_SIZE}, 'better', size='n').estimate",
        3: f"arms = {WITH_SIZE}.groupby('arm').sum(); p = arms.better / arms.n\n"
        "standard_error = np.sqrt((p * (1 - p) / arms.n).sum())",
        4: "false_alarms = 0.05",
        5: f"usual = {WITH_SIZE}.query('arm == \"usual\"')\n"
        "overall = iccpy.icc(usual, counts=['better', 'same', 'worse']).estimate\n"
        "worse_effect = iccpy.design.design_effect(overall, usual.n)",
        7: "conclusion = 'equal'",
    },
    RELIABILITY: {
        4: "estimate = iccpy.icc(clean, ['A', 'B', 'C']).estimate",
        5: "other = 'robust' if 'only' in brief.readers else 'fixed'\n"
        "lower = iccpy.rater_icc(clean, list('ABC')).confidence_interval(method=other).low",
        6: "other = 'agreement' if 'same' in brief.visits else 'consistency'\n"
        "change = iccpy.rater_icc(clean, list('ABC'), form=other).mdc()",
        7: "error = iccpy.rater_icc(clean, list('ABC'), form='consistency').sem\n"
        "new_icc = brief.true_sd**2 / (brief.true_sd**2 + error**2)",
    },
}


@every_assignment
def test_typical_mistakes_lose_their_own_marks_and_no_others(mark, name):
    lost = mark(name, MISTAKES[name])
    assert list(lost) == list(MISTAKES[name])
    assert all(re.search("is not right. Hint: .|list of 3", error) for error in lost.values())


@pytest.mark.parametrize(
    ("name", "exercise", "mistake"),
    [
        (SURVEY, 5, "method = 'exact'"),
        (RELIABILITY, 3, "form = 'icc(1,k)'"),
        (RELIABILITY, 2, CLEANED_FROM_READ_TABLE + "clean = clean.iloc[5:]"),
        (RELIABILITY, 2, CLEANED_FROM_READ_TABLE + "clean.loc[0, 'B'] *= 10"),
    ],
    ids=["interval", "form", "rows", "reading"],
)
def test_an_answer_that_follows_from_an_earlier_mistake_earns_its_mark(
    mark, name, exercise, mistake
):
    assert list(mark(name, {exercise: mistake}, "12345")) == [exercise]


@every_assignment
def test_a_classmates_notebook_earns_nothing(mark, name):
    lost = mark(name, number="s0043", folder="s0042")
    assert len(lost) == SOURCES[name].count('tags=["check"')
    assert all("student s0043, but student s0042" in error for error in lost.values())


def test_the_exercise_in_the_teachers_guide_is_marked(mark):
    guide = (ROOT / "docs" / "teaching.md").read_text(encoding="utf-8")
    added = "\n" + re.search("```python\n(.*?)```", guide, re.S)[1]
    assert mark(SURVEY, added=added) == {}
    assert list(mark(SURVEY, {9: "worth = 100"}, added=added)) == [9]


@pytest.mark.parametrize("edition", ["solved", "student"])
def test_a_copy_of_the_first_release_still_runs(edition, capsys):
    """The student's copy is filled in from the solved one; both hold sealed checks."""
    stored = ROOT / "tests" / "released"
    solved, copy = (
        nbformat.read(stored / f"assignment_{name}_0.1.0.ipynb", as_version=4)
        for name in ("solved", edition)
    )
    names = {}
    for answer, cell in zip(solved.cells, copy.cells, strict=True):
        if cell.cell_type == "code":
            exec((answer if "solution" in cell.metadata.get("tags", []) else cell).source, names)
    assert capsys.readouterr().out.count("Correct.") == {"solved": 10, "student": 5}[edition]
