"""Write a report's files whole or not at all, and never over anyone's work."""

import hashlib
import io
import json
import os
import secrets
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ._study import FORMAT

GENERATOR = '<meta name="generator" content="iccpy">'
INDEX_HEADER = "iccpy_report,outcome,by,by_value,"
_ZIP_COMMENT = b"Written by iccpy"  # an editor drops it when it saves a Word file


def fingerprint(notebook: Mapping[str, Any]) -> str:
    """Changes when a cell is edited or added, but not when the notebook is only run again."""
    sources = ["".join(cell["source"]) for cell in notebook["cells"]]
    return hashlib.sha256(json.dumps([x for x in sources if x.strip()]).encode()).hexdigest()


def _signed(path: Path, content: bytes) -> bytes:
    """Mark a Word file or a drawing, so that we can tell later whether it has been edited."""
    if path.suffix == ".svg":
        return content + f"<!-- iccpy {hashlib.sha256(content).hexdigest()} -->".encode()
    if path.suffix.lower() == ".docx":
        file = io.BytesIO(content)
        with zipfile.ZipFile(file, "a") as archive:
            archive.comment = _ZIP_COMMENT
        return file.getvalue()
    return content


def _is_ours(path: Path) -> bool:
    """Whether iccpy wrote a file, and nobody has edited it since as far as can be told."""
    try:
        if path.suffix.lower() == ".docx":
            return path.read_bytes().endswith(_ZIP_COMMENT)
        if path.suffix == ".svg":
            content = path.read_bytes()
            return content == _signed(path, content.rpartition(b"<!-- iccpy")[0])
        if path.suffix == ".ipynb":
            notebook = json.loads(path.read_bytes())
            return notebook["metadata"]["iccpy"]["fingerprint"] == fingerprint(notebook)
        if path.suffix == ".json":
            return json.loads(path.read_bytes())["format"] == FORMAT
        with path.open("rb") as file:
            start = file.read(1000).decode("utf-8-sig", "replace")
        if path.suffix == ".png":
            return "Software\0iccpy" in start
        return start.startswith(INDEX_HEADER) if path.suffix == ".csv" else GENERATOR in start
    except (OSError, ValueError, LookupError, TypeError):
        return False


def check_targets(targets: Iterable[Path], inputs: Iterable[Path], named: Path) -> None:
    """Refuse to touch an input, or to replace another's file unless it is the page ``named``.

    A Word file is not replaced even when it is named, since it may have become a manuscript.
    """
    inputs = [path for path in inputs if path.exists()]
    for target in targets:
        if target.exists():
            for path in inputs:
                if target.samefile(path):
                    raise ValueError(
                        f"Writing '{target}' would overwrite the input, '{path}'. Choose another "
                        "name with -o."
                    )
            if not target.is_file():
                raise ValueError(
                    f"'{target}' is not an ordinary file. Choose another name with -o."
                )
            if not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
                raise ValueError(f"'{target}' is read-only. Choose another name with -o.")
            replaceable = target == named and target.suffix.lower() != ".docx"
            if not replaceable and target.stat().st_size and not _is_ours(target):
                raise ValueError(
                    f"'{target}' is in the way: iccpy did not write it, or it has been edited "
                    "since. Move it, or choose another name with -o."
                )
        folder = next(parent for parent in target.absolute().parents if parent.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
            raise ValueError(f"Cannot write in '{folder}'. Choose another folder with -o.")


def _spare(target: Path) -> Path:
    return target.with_name(f".iccpy-{secrets.token_hex(8)}.partial")


def write(contents: Mapping[Path, str | bytes]) -> None:
    """Replace all the files or none: draft them, swap them in, and undo that on a failure."""
    drafts, earlier = ({target: _spare(target) for target in contents} for _ in range(2))
    try:
        with ExitStack() as undo:
            for target, content in contents.items():
                if isinstance(content, str):
                    content = content.encode("utf-8", "backslashreplace")
                target.parent.mkdir(parents=True, exist_ok=True)
                with drafts[target].open("xb") as file:
                    if target.exists():  # a report that was made private stays so
                        drafts[target].chmod(target.stat().st_mode & 0o777)
                    file.write(_signed(target, content))
                    file.flush()
                    os.fsync(file.fileno())
            for target in contents:
                if existed := os.path.lexists(target):
                    target.replace(earlier[target])
                    undo.callback(earlier[target].replace, target)
                drafts[target].replace(target)
                if not existed:
                    undo.callback(target.unlink)
            undo.pop_all()
    except OSError as error:
        raise ValueError(
            f"Cannot write '{target}': {error.strerror}. If it is open in another program, close "
            "it."
        ) from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
    for replaced in earlier.values():
        replaced.unlink(missing_ok=True)
