"""Write the table of report parameters into the report's notebook and the manual.

Run this after editing the table in ``iccpy/report/_settings.py``, then rerun the notebook:

    python tools/report_parameters.py
    python tools/run_notebooks.py report
"""

import json
import re
from itertools import groupby
from pathlib import Path

from iccpy.report._settings import PARAMETERS, Settings

ROOT = Path(__file__).resolve().parent.parent


def by_heading():
    return groupby(PARAMETERS.items(), lambda item: item[1].heading)


def notebook_cell():
    lines = ["# Parameters. None leaves the choice to iccpy."]
    for heading, rows in by_heading():
        lines += ["", f"# {heading}"]
        for name, row in rows:
            default = getattr(Settings(), name)
            value = "None" if default is None else json.dumps(default)
            lines.append(f"{name} = {value}  # {row.meaning}{' (a list)' * row.takes_list}")
    return "\n".join(lines) + "\n"


def manual_table():
    lines = ["| Parameter | On the command line | Meaning |", "|---|---|---|"]
    for heading, rows in by_heading():
        lines.append(f"| **{heading}** | | |")
        for name, row in rows:
            usual = f"--{name.replace('_', '-')} {row.shown_as}{' ...' * row.takes_list}"
            flags = row.flags or ["FILE" if name == "file" else usual]
            lines.append(f"| `{name}` | {', '.join(f'`{x}`' for x in flags)} | {row.meaning} |")
    return "\n".join(lines) + "\n"


def updated():
    """Each file with the text that it should hold."""
    places = {
        "notebooks/report.py": (r"^# Parameters\. .*?\n(?=\n# %%)", notebook_cell()),
        "docs/reports.md": (r"^\| Parameter \|.*?\n(?=\n)", manual_table()),
    }
    for name, (pattern, new) in places.items():
        before, after = re.split(f"(?ms){pattern}", (ROOT / name).read_text(encoding="utf-8"))
        yield ROOT / name, before + new + after


if __name__ == "__main__":
    for path, text in updated():
        path.write_text(text, encoding="utf-8")
