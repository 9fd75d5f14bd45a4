"""Write ``docs/notes.md`` from the package's list of note topics: ``python docs/notes_page.py``."""

from pathlib import Path

from iccpy._text.topics import SECTIONS, SYNONYMS

PAGE = Path(__file__).with_name("notes.md")
OPENING = """\
# Notes and cautions

<!-- Written by docs/notes_page.py from iccpy/_text/topics.py. Edit that list, not this page. -->

A result's `notes` say what was read, what was left out and what to be careful of. Each is a string
with a `topic` and a `severity`. A `"caution"` means that the number may not mean what it seems to,
and says what to do next; an `"info"` only informs. Many topics can be either.

Wording may change between releases, and topics do not, so recognise a note by its topic:

```python
[note.topic for note in fit.notes if note.severity == "caution"]
```

Where designs have different topics for one event, the last column gives the others.
"""


def page():
    lines = [OPENING]
    for heading, topics in SECTIONS.items():
        lines += [f"## {heading}\n", "| Topic | Meaning | Same as |", "|---|---|---|"]
        for topic, meaning in sorted(topics.items()):
            same = [name for names in SYNONYMS if topic in names for name in names if name != topic]
            lines.append(f"| `{topic}` | {meaning} | {', '.join(f'`{name}`' for name in same)} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
