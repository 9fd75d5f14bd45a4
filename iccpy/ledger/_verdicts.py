"""The ledger of one paper: what its replication records as it goes, and the tables made from it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._datasets import bundled
from .._text.errors import check_choice, listing
from ._rule import Entry, errors_allowed

_COLUMNS = ["ours", "with_slip", "tolerance", "verdict", "cause"]
_DIFFERING = ["explained", "likely explained", "not reproduced"]
_RECORDS = ("errata", "allowances", "doubts")

Ids = str | Iterable[str]


class Ledger:
    """The verdicts on one paper's printed figures.

    Two values agree if they differ by at most half a unit in the last printed digit plus
    ``errors_allowed`` Monte Carlo standard errors.

    Parameters
    ----------
    paper : str
        The name of a file in ``data/published/``, such as ``"kaart-2005"``.
    standard_run : bool
        Whether the notebook runs with its own default parameters. Only then must the verdicts on
        simulated figures be exactly those expected, and only then does a :meth:`claim` assert.
    n_simulated : int, optional
        How many of the figures have a Monte Carlo error. With it, they are judged in every run,
        and :func:`errors_allowed` allows for their number. Without it, they get three standard
        errors in the standard run, and are "not checked" in any other.

    Attributes
    ----------
    printed : DataFrame
        The file, indexed by ``id``: ``where``, ``quantity``, the ``printed`` text, its ``value``,
        and any columns that give a table cell's settings.
    errors_allowed : float
        The standard errors by which a simulated figure may stray.
    errata, allowances : list of dict
        What :meth:`erratum` and :meth:`allow` have recorded.
    doubts : list of str
        The claims that did not hold in a run with other parameters.

    Examples
    --------
    >>> from iccpy.ledger import Ledger
    >>> ledger = Ledger("bhandary-fujiwara-2009")
    >>> ledger.check("estimate", 0.4923, expect="not reproduced")[["printed", "ours", "verdict"]]
             printed    ours         verdict
    estimate  0.8118  0.4923  not reproduced
    """

    def __init__(
        self, paper: str, *, standard_run: bool = True, n_simulated: int | None = None
    ) -> None:
        files = {path.stem: path for path in sorted((bundled("data") / "published").glob("*.csv"))}
        check_choice("paper", paper, list(files))
        self.paper, self.standard_run, self.n_simulated = paper, standard_run, n_simulated
        self.errors_allowed = errors_allowed(n_simulated or 0)
        printed = pd.read_csv(files[paper], dtype={"id": str, "printed": str}, index_col="id")
        if not printed.index.is_unique:
            raise ValueError(f"{paper}.csv repeats the id {printed.index.value_counts().idxmax()}.")
        self.printed = printed.rename_axis(None).assign(value=lambda x: x["printed"].astype(float))
        self.errata: list[dict[str, Any]] = []
        self.allowances: list[dict[str, Any]] = []
        self.doubts: list[str] = []
        self._entries: dict[str, Entry] = {}

    def _state(self) -> dict[str, Any]:
        state = {name: getattr(self, name) for name in ("paper", "n_simulated", *_RECORDS)}
        entries = {name: asdict(entry) for name, entry in self._entries.items()}
        return state | {"standard_run": bool(self.standard_run), "entries": entries}

    @classmethod
    def _from_state(cls, state: Mapping[str, Any]) -> "Ledger":
        ledger = cls(state["paper"], standard_run=state["standard_run"])
        for name in ("n_simulated", *_RECORDS):
            setattr(ledger, name, state[name])
        ledger.errors_allowed = errors_allowed(ledger.n_simulated or 0)
        ledger._entries = {name: Entry(**entry) for name, entry in state["entries"].items()}
        return ledger

    def _rows(self, ids: Ids) -> pd.DataFrame:
        ids = [ids] if isinstance(ids, str) else list(ids)
        if not ids:
            raise ValueError("No ids were given, so nothing would be checked.")
        if unknown := [name for name in ids if name not in self.printed.index]:
            raise ValueError(f"{self.paper}.csv has no figure with the id {listing(unknown)}.")
        return self.printed.loc[ids]

    def _checked(self, ids: Ids) -> list[str]:
        names = list(self._rows(ids).index)
        if early := [name for name in names if name not in self._entries]:
            raise ValueError(f"Give {listing(early, 3)} a verdict first, with check().")
        return names

    def _expect(self, names: list[str], expect: str | Mapping[str, int]) -> None:
        entries = [self._entries[name] for name in names]
        by_chance = any(x.error or x.slip_error or x.guess_error for x in entries)
        if by_chance and not self.standard_run and self.n_simulated is not None:
            return
        tally = Counter(self.to_frame().loc[names, "verdict"])
        wanted = Counter({expect: len(names)} if isinstance(expect, str) else expect)
        if tally != wanted and "not checked" not in tally:
            raise AssertionError(
                f"The verdicts on {listing(names, 3)} are {dict(tally)}, and not {expect!r}."
            )

    def check(
        self,
        ids: Ids,
        ours: ArrayLike,
        *,
        error: ArrayLike | None = None,
        slip: ArrayLike | None = None,
        slip_error: ArrayLike | None = None,
        cause: str = "",
        expect: str | Mapping[str, int] = "reproduced",
        applies: bool | None = None,
    ) -> pd.DataFrame:
        """Record the verdicts on some figures, and return their rows of :meth:`table`.

        Parameters
        ----------
        ids : str or list of str
            The figures. One with no legible printed value "cannot be checked".
        ours : float or array
            Our values, in the same order, from correct formulas.
        error : float or array, optional
            The standard error of our value less the paper's: both sides' Monte Carlo error.
        slip, slip_error : float or array, optional
            Our values with a slip put back in, and their errors if they are not ``error``. A
            figure that agrees only with these is "explained".
        cause : str
            The slip, or what is known of a disagreement. It is kept for figures not "reproduced".
        expect : str or dict
            The verdict that the notebook's text states for every figure, or the count of each.
        applies : bool, optional
            Whether the run's parameters allow this check. By default they do, unless it has an
            ``error``, the run is not the standard one, and the ledger has no ``n_simulated``.

        Raises
        ------
        AssertionError
            If the verdicts are not those expected.
        """
        rows = self._rows(ids)
        if slip is not None and not cause:
            raise ValueError("A slip needs a cause: say what it is.")
        if applies is None:
            applies = self.standard_run or error is None or self.n_simulated is not None
        numbers = _columns(
            len(rows),
            ours,
            0 if error is None else error,
            np.nan if slip is None else slip,
            next(x for x in (slip_error, error, 0) if x is not None),
        )
        for name, value, (a, b, c, d) in zip(rows.index, rows["value"], numbers, strict=True):
            entry = self._entries[name] = Entry(a, b, c, d, cause)
            if np.isnan(value):
                entry.fixed, entry.cause = "cannot be checked", "not legible in the copy we read"
            elif not applies:
                entry.fixed, entry.cause = "not checked", "the notebook ran with other parameters"
        if applies:
            self._expect(list(rows.index), expect)
        return self.table(rows.index)

    def suspect(
        self,
        ids: Ids,
        values: ArrayLike,
        *,
        error: ArrayLike,
        cause: str,
        expect: str | Mapping[str, int],
    ) -> pd.DataFrame:
        """Try a cause that we can only infer, on figures that :meth:`check` has judged.

        One that was not reproduced, but agrees with ``values``, becomes "likely explained". Use
        this where the cause was fitted to the figures, or where it brings an ``error`` so wide that
        the printed value is not recovered, but only made plausible.
        """
        names = self._checked(ids)
        for name, numbers in zip(names, _columns(len(names), values, error), strict=True):
            entry = self._entries[name]
            (entry.guess, entry.guess_error), entry.guess_cause = numbers, cause
        self._expect(names, expect)
        return self.table(names)

    def excuse(self, ids: Ids, reason: str) -> None:
        """Say why a disagreement in these figures would prove nothing: it "cannot be checked"."""
        for name in self._checked(ids):
            self._entries[name].excuse = reason

    def cannot_check(self, ids: Ids, reason: str) -> pd.DataFrame:
        """Record figures for which the data or the method is not available."""
        rows = self._rows(ids)
        for name in rows.index:
            self._entries[name] = Entry(cause=reason, fixed="cannot be checked")
        return self.table(rows.index)

    def claim(self, holds: object, statement: str) -> None:
        """Assert a statement of the text. With other parameters, say so if it does not hold."""
        if np.all(holds):  # type: ignore[call-overload]
            return
        if self.standard_run:
            raise AssertionError(f"The text says what no longer holds: {statement}")
        if self.n_simulated is not None:
            self.doubts.append(statement)
            print(f"This run does not bear out the text: {statement}.")
            print("It may be too short to show that, or made at another level than the text's.")

    def allow(self, ids: Ids, allowance: str, reason: str) -> None:
        """Record that these figures get more room than the common rule gives, and why."""
        self.allowances.append({"ids": self._checked(ids), "what": allowance, "why": reason})

    def erratum(
        self, place: str, printed: str, right: str, *, see: str, ids: Ids = (), proved: bool = True
    ) -> None:
        """Record a point for the paper's authors.

        Parameters
        ----------
        place, printed, right : str
            Where it is, what stands there, and what should, in Markdown.
        see : str
            Some text of the replication's code cell that shows it.
        ids : str or list of str, optional
            The figures that it may touch. Those that differ from ours are kept.
        proved : bool
            False for a question: a point that rests on our inference, or may be chance.
        """
        names = [ids] if isinstance(ids, str) else list(ids)
        if names:
            verdicts = self.to_frame().loc[self._checked(names), "verdict"]
            names = list(verdicts.index[verdicts.isin(_DIFFERING)])
        words = {"place": place, "printed": printed, "right": right, "see": see}
        self.errata.append(words | {"ids": names, "proved": proved})

    def to_frame(self) -> pd.DataFrame:
        """Every figure checked so far, in the paper's order, with our values unrounded."""
        texts = self.printed["printed"].to_dict()
        judged = {
            name: entry.judge(texts[name], self.errors_allowed)
            for name, entry in self._entries.items()
        }
        entries = pd.DataFrame.from_dict(judged, orient="index", columns=_COLUMNS)
        return self.printed.join(entries, how="inner")

    def table(self, ids: Ids | None = None) -> pd.DataFrame:
        """Some figures, or all, as text: ours has the printed one's decimals, and at least 3."""
        frame = self.to_frame() if ids is None else self.to_frame().loc[self._rows(ids).index]
        frame["printed"] = frame["printed"].fillna("")
        digits = [max(len(text.partition(".")[2]), 3) for text in frame["printed"]]
        for name, extra in (("ours", 0), ("with_slip", 0), ("tolerance", 1)):
            pairs = zip(frame[name], digits, strict=True)
            frame[name] = ["" if np.isnan(x) else f"{x:z.{n + extra}f}" for x, n in pairs]
        numbers = [name for name in _COLUMNS[:3] if (frame[name] != "").any()]
        return frame[["where", "quantity", "printed", *numbers, "verdict"]]

    def _count(self, verdicts: list[str]) -> pd.DataFrame:
        if left := [name for name in self.printed.index if name not in self._entries]:
            raise AssertionError(f"These printed figures have no verdict: {listing(left)}.")
        frame = self.to_frame()
        counts = pd.crosstab(frame["where"], frame["verdict"], margins=True, margins_name="all")
        shown = [*verdicts, "cannot be checked", *({"not checked"} & set(counts)), "all"]
        counts = counts.reindex([*frame["where"].unique(), "all"], columns=shown, fill_value=0)
        return counts.rename_axis(None).rename_axis(None, axis=1)

    def summary(self) -> pd.DataFrame:
        """End a replication: count the verdicts, table by table.

        Raises
        ------
        AssertionError
            If a printed figure has no verdict, if more have a Monte Carlo error than were
            allowed for, or if, in the standard run, one differs from ours and is in no erratum.
        """
        counts = self._count(["reproduced", *_DIFFERING])
        simulated = sum(entry.error > 0 and not entry.fixed for entry in self._entries.values())
        if self.n_simulated is not None and simulated > self.n_simulated:
            raise AssertionError(f"n_simulated is {self.n_simulated}, and should be {simulated}.")
        verdicts = self.to_frame()["verdict"]
        listed = {name for erratum in self.errata for name in erratum["ids"]}
        left = [name for name in verdicts.index[verdicts.isin(_DIFFERING)] if name not in listed]
        if self.standard_run and left:
            raise AssertionError(f"These differ from ours, but are in no erratum: {listing(left)}.")
        return counts

    def close(self) -> pd.DataFrame:
        """Fail if any printed figure has no verdict; otherwise count them, table by table.

        Here "explained" takes in "likely explained", so that the first five ``VERDICTS`` add up to
        "all"; a last column says how many those are. :meth:`summary` keeps the two apart.
        """
        counts = self._count(["reproduced", *_DIFFERING])
        likely = counts.pop("likely explained")
        counts["explained"] += likely
        return counts.assign(**{"of the explained, only likely": likely} if likely.any() else {})


def _columns(length: int, *columns: Any) -> list[list[float]]:
    """Numbers or arrays, as a row for each figure."""
    return np.transpose([np.broadcast_to(np.asarray(x, float), length) for x in columns]).tolist()
