"""Groups that were measured on the same subjects: who is who, and what the user is told of it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._maths.papers.common_icc import OneWayFit
from ..._maths.robust import paired
from ..._maths.summaries import Array
from ..._tables.study import Group, Study
from ..._text.errors import DataError
from ..._text.notes import Note, caution, info

_TOPIC = "shared-clusters"
_FEWEST_SUBJECTS = 3
# Labels that merely start again at 1 in each group get the caution about this often.
_FALSE_ALARMS = 0.01
# If a subject's means in G groups have the correlation r, the variance of the common ICC is larger
# by a share of about (G − 1) r². Below this share the standard error changes by under 5%.
_MATERIAL = 0.1


def _numbered(groups: Sequence[Group]) -> list[Array]:
    """For each group, a number for each cluster. Clusters with one label get one number."""
    first, *others = (group.clusters for group in groups)
    numbers, _ = pd.factorize(first.append(others))
    return np.split(numbers, np.cumsum([len(group.clusters) for group in groups])[:-1])


def check_paired(paired: object) -> None:
    if paired not in (True, False):
        raise ValueError(f"paired must be True or False; got {paired!r}.")


def subjects(groups: Sequence[Group]) -> list[Array]:
    """The subject of each group's clusters, for an analysis that the user says is paired."""
    if len(groups) < 2:
        raise DataError(
            "A paired analysis needs two groups or more, such as two devices that measured the "
            "same subjects. Name the column of groups, or leave paired out."
        )
    numbers = _numbered(groups)
    if np.bincount(np.concatenate(numbers)).max() < 2:
        raise DataError(
            "A paired analysis needs the same subjects in several groups, but no cluster label "
            "occurs in more than one. Name a cluster column that gives a subject the same label in "
            "every group, or leave paired out."
        )
    if max(len(group.clusters) for group in groups) < _FEWEST_SUBJECTS:
        raise DataError(
            f"A paired analysis needs at least {_FEWEST_SUBJECTS} subjects in a group, so that an "
            "ICC is left without any one of them."
        )
    return numbers


def study_notes(study: Study, is_paired: bool) -> list[Note]:
    """The notes on reading the table, with that on recurring labels fitted to the analysis."""
    return [
        _about_sharing(study, note, is_paired) if note.topic == _TOPIC else note
        for note in study.notes
    ]


def go_together(fit: OneWayFit, numbers: Sequence[Array]) -> float | None:
    """The correlation of a subject's means in different groups, if it is real and it matters."""
    r, pvalue = paired.association(fit, numbers)
    n_groups = np.bincount(np.concatenate(numbers))
    partners = n_groups @ (n_groups - 1) / n_groups.sum()  # G − 1, if all are in every group
    return r if pvalue < _FALSE_ALARMS and partners * r**2 >= _MATERIAL else None


def _about_sharing(study: Study, plain: Note, is_paired: bool) -> Note:
    numbers = _numbered(study.groups)
    n_groups = np.bincount(np.concatenate(numbers))
    shared = np.count_nonzero(n_groups > 1)
    if is_paired:
        return info(
            _TOPIC,
            f"The analysis is paired: {shared:,} of the {n_groups.size:,} cluster labels occur in "
            "more than one group, and were taken for the same subjects. The count of clusters has "
            "a subject once for each of its groups.",
        )
    r = go_together(OneWayFit(study.summaries), numbers)
    if r is None:
        return plain
    return caution(
        _TOPIC,
        f"The same cluster labels occur in more than one group ({shared:,} of them), and their "
        f"results go together (rank correlation {r:.2f}). They seem to be the same subjects, but "
        "the groups were analysed as independent. That makes the common ICC's interval too short, "
        "and a comparison can miss a real difference. Use paired=True (--paired in the command).",
    )


def ignored(fit: OneWayFit, what: str) -> list[Note]:
    """The caution on a method, such as "exact interval", that takes no account of the pairing."""
    text = (
        f"The {what} treats the groups as independent, though they share subjects. The method "
        "'auto' allows for that."
    )
    return [] if fit.subjects is None else [caution(_TOPIC, text)]
