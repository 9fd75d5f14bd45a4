"""Run the commands of the pages in docs/how-to/, and put their real output under them.

python tools/how_to.py

A ``console`` block holds one command and its output. If the block ends in "...", only as many
paragraphs are kept as it has now. A ``text`` block is saved as ``study.csv`` for the commands.
"""

import contextlib
import io
import re
import shlex
import shutil
import tempfile
from pathlib import Path

from iccpy._cli import main

ROOT = Path(__file__).resolve().parent.parent
PAGES = sorted((ROOT / "docs" / "how-to").glob("*.md"))
BLOCK = re.compile(r"```console\n\$ (?P<command>iccpy .*?)\n(?P<output>.*?)```", re.S)


def _rerun(block: re.Match[str]) -> str:
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        main(shlex.split(block["command"])[1:])
    paragraphs = printed.getvalue().strip("\n").split("\n\n")
    if block["output"].endswith("...\n"):
        paragraphs = [*paragraphs[: block["output"].count("\n\n")], "..."]
    output = "\n\n".join(paragraphs)
    return f"```console\n$ {block['command']}\n{output}\n```"


def refreshed(page: Path) -> str:
    """The page's text, with today's output of each command."""
    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(ROOT / "data", "data")
        if table := re.search(r"```text\n(.*?)```", text, re.S):
            Path("study.csv").write_text(table[1], encoding="utf-8")
        return BLOCK.sub(_rerun, text)


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(refreshed(path), encoding="utf-8", newline="\n")
