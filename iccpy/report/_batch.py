"""Many reports from one command: several outcomes, each value of a column, or both."""

import csv
import io
import re
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from urllib.parse import quote

from tqdm import tqdm

from .._tables.frames import column
from .._text.errors import DataError, plural
from .._text.labels import inert, shortened
from .._text.numbers import number, percent, span
from . import _files as files
from . import _source
from ._markup import Content, join, name, notes, p, table, tag
from ._publish import Destination, document, publish
from ._settings import Settings
from ._source import Source
from ._study import FORMAT_VERSION, Study

MAX_REPORTS = 500
_COUNTS = ("n_clusters", "n_observations", "n_dropped")
_FIGURES = ("kind", "estimate", "low", "high", *_COUNTS)
_ADDED = ("recommended_interval", "recommended_low", "recommended_high", "cautions")


@dataclass
class Entry:
    """One report: its results, or why it has none."""

    settings: Settings
    label: str = ""
    page: Path = Path()
    results: dict[str, Any] | None = None
    shown: tuple[float, float] | None = None  # the limits in the report's headline
    error: str | None = None


def run(requests: list[Settings], destination: Destination) -> tuple[Path | None, list[Entry]]:
    """Return the index, or None if no report could be made, and an entry for each report."""
    index = destination.path
    prefix = f"{index.stem}-" if index == destination.named else ""
    summary = index.with_name(f"{prefix}summary.csv")
    destination.check([index, summary])
    entries, remarks = _plan(requests)
    _name(entries, index, prefix, len(requests) > 1)

    read: tuple[str | None, Source] | None = None
    with tqdm(entries, unit="report", dynamic_ncols=True) as progress:
        for entry in progress:
            progress.set_description(shortened(entry.label, 30))
            try:
                if read is None or read[0] != entry.settings.outcome:
                    read = entry.settings.outcome, _source.read(entry.settings)
                study = Study(entry.settings, read[1])
                publish(study, entry.page, destination)
                entry.results, entry.shown = study.to_json(), study.interval
            except Exception as error:  # whatever it is, the other reports are still wanted
                entry.error = str(error) or type(error).__name__
    if all(entry.error for entry in entries):
        return None, entries
    title = requests[0].title or "Intraclass correlations"
    files.write({index: document(index, title, _index(entries, remarks)), summary: _csv(entries)})
    return index, entries


def _plan(requests: list[Settings]) -> tuple[list[Entry], list[str]]:
    """Read the file once, so that a fault that all the reports share stops the run at once."""
    first, remarks = requests[0], []
    rows = _source.read(replace(first, outcome=None) if len(requests) > 1 else first).table
    for role in ("cluster", "size", "group", "by"):
        if isinstance(named_as := getattr(first, role), str):
            column(rows, named_as, role)
    values = [first.by_value]
    if first.by is not None and first.by_value is None:
        labels = column(rows, first.by, "by")
        values = _source.in_order(labels)
        if not values:
            raise DataError(f"Column '{labels.name}' is empty. Name another as by.")
        if blank := labels.isna().sum():
            remarks.append(f"No report uses the {plural(blank, 'row')} with no '{labels.name}'.")
    if (count := len(requests) * len(values)) > MAX_REPORTS:
        raise DataError(
            f"That would make {count:,} reports; the limit is {MAX_REPORTS}. Is the column given "
            "as by the right one? If so, split the file."
        )
    return [Entry(replace(x, by_value=value)) for x in requests for value in values], remarks


def _name(entries: list[Entry], index: Path, prefix: str, several: bool) -> None:
    """Give each a label, and a file name that is safe and distinct on any file system."""
    taken = {index.stem.casefold()}
    suffix = ".docx" if index.suffix.lower() == ".docx" else ".html"
    for entry in entries:
        settings = entry.settings
        parts = [str(settings.outcome)] if several else []
        parts += [f"{settings.by} = {settings.by_value}"] if settings.by else []
        entry.label = ", ".join(parts)
        words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", entry.label).casefold())
        base = prefix + ("-".join(words)[:50].strip("-") or "report")
        if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", base):  # devices, on Windows
            base += "-report"
        stem, copy = base, 1
        while stem.casefold() in taken:
            stem = f"{base}-{(copy := copy + 1)}"
        taken.add(stem.casefold())
        entry.page = index.with_name(f"{stem}{suffix}")


def _index(entries: list[Entry], remarks: list[str]) -> str:
    """The ICC comes straight after each link, so that a phone shows it without scrolling."""
    settings, failed = entries[0].settings, [entry for entry in entries if entry.error]
    rows: list[list[Content]] = []
    for entry in entries:
        if entry.results and entry.shown:
            link = tag("a", entry.label, href=quote(entry.page.name, errors="surrogateescape"))
            topics = ", ".join(_topics(entry.results))
            cautions = p(f"Caution: {topics}", class_="topics") if topics else None
            answer = [number(entry.results["estimate"]), span(*entry.shown)]
            counts = [f"{entry.results[key]:,}" for key in _COUNTS]
            rows.append([join(link, cautions), *answer, *counts, entry.results["kind"]])
    interval = f"{percent(settings.confidence_level)} interval"
    unit = "Subjects" if settings.design == "raters" else "Clusters"
    return join(
        p(f"{plural(len(rows), 'report')} on {Path(str(settings.file)).name}", class_="subtitle"),
        table(["Report", "ICC", interval, unit, "Observations", "Rows dropped", "Kind"], rows),
        p("Before you quote a figure, read the checks in its report."),
        notes(remarks),
        tag("h3", "Reports that could not be made") if failed else None,
        *(p(name(entry.label), f": {entry.error}", class_="care") for entry in failed),
    ).markup


def _topics(results: dict[str, Any]) -> list[str]:
    return list(dict.fromkeys(x["topic"] for x in results.get("cautions", [])))


def _csv(entries: list[Entry]) -> str:
    """With a byte-order mark for Excel, and all text in quotes in case it splits at semicolons."""
    file = io.StringIO()
    file.write("\ufeff" + files.INDEX_HEADER + ",".join([*_FIGURES, "error", *_ADDED]) + "\r\n")
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
    for entry in entries:
        settings, results = entry.settings, entry.results or {}
        outcome = ", ".join(settings.outcome_columns)
        words = [entry.page.name if results else "", outcome, settings.by, settings.by_value]
        figures = [results.get(key, "") for key in _FIGURES]
        best = results.get("recommended", {})
        added = [
            *(best.get(x, "") for x in ("interval", "low", "high")),
            ", ".join(_topics(results)),
        ]
        writer.writerow([*map(inert, words), *figures, inert(entry.error), *added])
    return file.getvalue()


def to_json(entries: list[Entry]) -> dict[str, Any]:
    reports = [
        {
            "label": entry.label,
            "page": entry.results and str(entry.page),
            "results": entry.results,
            "error": entry.error,
        }
        for entry in entries
    ]
    return {"format": "iccpy-batch", "format_version": FORMAT_VERSION, "reports": reports}
