"""Split text whose columns are lined up with spaces, where a label may hold spaces too."""

import re
from bisect import bisect_right
from itertools import pairwise

import numpy as np

from .._tables.cells import is_number

Span = tuple[int, int]


def split_aligned(lines: list[str]) -> list[list[str]] | None:
    """Each line's cells, or None if splitting at every space is as good or the only way."""
    sample = [line.expandtabs() for line in lines[:1000] if line.strip()]
    if len(sample) < 3 or any('"' in line or len(line) > 10_000 for line in sample):
        return None
    if not any("  " in line for line in sample) and len(set(map(len, sample[1:]))) > 1:
        return None
    words = {len(line.split()) for line in sample}
    numbered = [i for i, line in enumerate(sample) if any(map(is_number, line.split()))]
    first = min(len(sample) // 2, 10)  # the lines that are surely neither titles nor footnotes
    core = [sample[i] for i in numbered if i >= first or "  " in sample[i].strip()] or sample[1:]
    above = [line for i, line in enumerate(sample[: first + 1]) if i not in numbered]
    spread = [line for line in above if "  " in line.strip()] or above[-1:]
    header = min(spread, key=lambda line: len(line.split())) if above and numbered else ""
    loose = len(header.rstrip()) < min(len(x.rstrip()) - len(x.split()[-1]) for x in core)
    fields = _fields(core, "" if loose else header)
    if len(fields) < 2:
        return None
    titled = len(lines) > 1 and not lines[1].strip()
    if len(words) == 1 and any(len(_at_gaps(line)) != len(fields) for line in sample[titled:]):
        return None
    for line in core:  # two numbers in one field: the columns are not lined up after all
        if any(" " in x and all(map(is_number, x.split())) for x in _cut(line, fields)):
            return None
    records = [_cut(line.expandtabs(), fields) for line in lines]
    if loose and len(header.split()) == len(fields) and header in lines:
        records[lines.index(header)] = header.split()
    for i, line in enumerate(lines):  # prose that stands apart, whatever its number of words
        alone = not any(x.strip() for x in lines[max(0, i - 1) : i] + lines[i + 1 : i + 2])
        if alone and len(records[i]) > 1 and "  " not in line.strip() and not _fits(line, fields):
            records[i] = [line]
    return records


def _at_gaps(line: str) -> list[str]:
    return re.split(" {2,}", line.strip())


def _fits(line: str, fields: list[Span]) -> bool:
    """Whether a line reaches the last field, and has a space in every gap."""
    gaps = (line[left[1] : right[0]] for left, right in pairwise(fields))
    return len(line.rstrip()) > fields[-1][0] and all(" " in gap for gap in gaps)


def _fields(core: list[str], header: str) -> list[Span]:
    """The stretches that hold ink, joined where a single space falls within every label."""
    width = max(map(len, core))
    ink = (np.array([line.ljust(width) for line in core]).view("U1") != " ").reshape(-1, width)
    edges = np.flatnonzero(np.diff(ink.any(0), prepend=False, append=False)).tolist()
    fields = list(zip(edges[::2], edges[1::2], strict=True))
    names = [word.span() for word in re.finditer(r"\S+", header)]
    if len(names) == len(fields):
        return fields

    def named(field: Span) -> set[Span]:
        return {name for name in names if name[0] < field[1] and field[0] < name[1]}

    def numeric(field: Span) -> bool:
        return 2 * sum(is_number(line[slice(*field)].strip()) for line in core) > len(core)

    joined = fields[:1]
    for right in fields[1:]:
        left = joined[-1]
        apart = bool(named(left) and named(right) - named(left)) if header else numeric(right)
        if right[0] - left[1] > 1 or apart or numeric(left):
            joined.append(right)
        else:
            joined[-1] = (left[0], right[1])
    return joined


def _cut(line: str, fields: list[Span]) -> list[str]:
    """Give each word to the field that it is in or nearest to."""
    cells = [""] * len(fields)
    ends, last, place = [end for _, end in fields], -2, 0
    for word in re.finditer(r"\S+", line):
        start, end = word.span()
        if start > max(last, ends[-1]) + 1 and cells[-1]:  # a column that the sample left empty
            return [*cells, line[start:]]
        i = min(bisect_right(ends, start), len(fields) - 1)
        if i + 1 < len(fields) and fields[i + 1][0] < end:  # a title, or names that do not line up
            fitting = [x for x in (_at_gaps(line), line.split()) if len(x) == len(fields)]
            data = is_number(line.split()[-1]) and "  " in line.strip()
            return fitting[0] if fitting else line.split() if data else [line]
        if end <= fields[i][0] and i:  # in a gap
            tied = start == last + 1 and place == i - 1 and line[end + 1 : end + 2] in ("", " ")
            i -= tied or start - fields[i - 1][1] < fields[i][0] - end
        cells[i] = f"{cells[i]} {word[0]}".lstrip()
        last, place = end, i
    return cells if any(cells) else []
