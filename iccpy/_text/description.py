"""What a result says of itself, as data. The terminal, notebook, page and Word file render it.

Every string here is plain text, and may hold the user's own labels: a renderer must escape it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from .notes import Note
from .references import cited_in


@dataclass(frozen=True)
class Table:
    """A table whose cells are already written as text.

    Attributes
    ----------
    key : str
        What the table is, such as ``"intervals"``. A renderer finds a table by this.
    title : str
    head : sequence of str
        The columns' names. It is empty for a table of names and values.
    rows : sequence of sequences of str
    words : int
        How many columns, from the left, hold words. The others hold numbers, and align right.
    caption : str
        Sentences that say how to read the table.
    marked : int or None
        The row that holds the headline's answer.
    brief : bool
        Whether a terminal and a notebook show the table too. A report shows every table.
    """

    key: str
    title: str
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: int = 1
    caption: str = ""
    marked: int | None = None
    brief: bool = True


@dataclass(frozen=True)
class Description:
    """A result in words and tables.

    Attributes
    ----------
    headline : str
        The answer in one line.
    summary : sequence of str
        Short paragraphs that say what the answer means.
    facts : sequence of (str, str)
        The other figures, each with its name.
    tables : sequence of Table
    notes : sequence of Note
        All that the reader should be told. A renderer puts the cautions first.
    data_notes : sequence of Note
        Those of ``notes`` that are about how the table was read.
    methods : str
        A paragraph for the methods section of a paper.
    interval : ConfidenceInterval or None
        The interval in the headline.
    """

    headline: str
    summary: Sequence[str] = ()
    facts: Sequence[tuple[str, str]] = ()
    tables: Sequence[Table] = ()
    notes: Sequence[Note] = ()
    data_notes: Sequence[Note] = ()
    methods: str = ""
    interval: tuple[float, float] | None = None

    @property
    def references(self) -> list[str]:
        """The full reference of each work that ``methods`` cites, in alphabetical order."""
        return cited_in(self.methods)

    def table(self, key: str) -> Table | None:
        """The table with this key, if the result has one."""
        return next((table for table in self.tables if table.key == key), None)
