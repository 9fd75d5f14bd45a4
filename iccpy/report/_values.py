"""Check one parameter's value, whether it comes from a flag, a YAML file, papermill or Python.

Each function takes the parameter's name and the value as it arrived, and returns it in its proper
type or raises ``ValueError``.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._text.errors import listing

_MAX_YAML_BYTES = 1_000_000  # a larger file is a data file that was named by mistake


def text(name: str, value: Any) -> str:
    """A name or a label. A number is refused, since papermill may have made 7 of ``007``."""
    if isinstance(value, str):
        return value
    if isinstance(value, os.PathLike) and name == "file":
        return os.fspath(value)
    if isinstance(value, list) and name == "outcome":
        raise ValueError(
            "outcome must be one column here. For a report on each of several outcomes, use "
            "iccpy report; for columns that hold a cluster's members side by side, use members."
        )
    raise ValueError(
        f"{name} must be text; got {value!r}. Put it in quotes, or give it to papermill with -r: "
        "-p would read 007 as 7."
    )


def text_or_number(name: str, value: Any) -> str:
    return str(value) if type(value) in (int, float) else text(name, value)


def texts(name: str, value: Any) -> list[str]:
    return [text(name, item) for item in (value if isinstance(value, list) else [value])]


def texts_or_numbers(name: str, value: Any) -> list[str]:
    return [text_or_number(name, item) for item in (value if isinstance(value, list) else [value])]


def one_or_more(name: str, value: Any) -> str | list[str]:
    """One column, or a list of several."""
    columns = list(dict.fromkeys(texts(name, value)))
    return columns if len(columns) > 1 else columns[0]


def two_or_more(name: str, value: Any) -> list[str]:
    if len(columns := texts(name, value)) < 2:
        raise ValueError(
            f"{name} must list two columns or more; got {listing(columns)}. Write --{name} a b c, "
            f'or for papermill -y "{name}: [a, b, c]".'
        )
    return columns


def list_or_mapping(name: str, value: Any) -> list[str] | dict[str, list[str]]:
    """A list of columns, or a mapping from each rater to that rater's columns.

    On the command line a mapping is written ``A=a1,a2 B=b1,b2``. Without a comma no rater has
    repeats, and such words are taken as the names of columns.
    """
    if isinstance(value, Mapping):
        return {text(name, rater): texts(name, columns) for rater, columns in value.items()}
    pairs = [word.partition("=") for word in texts(name, value)]
    if all(rater and columns for rater, _, columns in pairs) and any("," in p[2] for p in pairs):
        mapping: dict[str, list[str]] = {}
        for rater, _, columns in pairs:
            mapping.setdefault(rater, []).extend(columns.split(","))
        return mapping
    return two_or_more(name, value)


def truth(name: str, value: Any) -> bool:
    if (word := str(value).lower()) not in ("true", "yes", "false", "no"):
        raise ValueError(f"{name} must be true or false; got {value!r}.")
    return word in ("true", "yes")


def whole_number(name: str, value: Any) -> int:
    if not str(value).strip().removeprefix("+").isdecimal():
        raise ValueError(f"{name} must be a whole number, and not negative; got {value!r}.")
    return int(str(value))


def probability(name: str, value: Any) -> float:
    if not 0 < _number(value) < 1:
        raise ValueError(f"{name} must lie between 0 and 1, such as 0.95; got {value!r}.")
    return _number(value)


def icc_value(name: str, value: Any) -> float:
    if not 0 <= _number(value) < 1:
        raise ValueError(f"{name} must be at least 0 and below 1, such as 0.75; got {value!r}.")
    return _number(value)


def _number(value: Any) -> float:
    try:
        return float(str(value))
    except ValueError:
        return float("nan")


def read_yaml(path: str) -> dict[str, Any]:
    """Read a file of parameters, keeping each value as typed: ``007`` and ``no`` stay text."""
    import yaml

    try:
        with Path(path).expanduser().open("rb") as file:
            raw = file.read(_MAX_YAML_BYTES + 1)
        root = yaml.compose(raw, yaml.SafeLoader) if len(raw) <= _MAX_YAML_BYTES else None
    except OSError as error:
        raise ValueError(f"Cannot open the parameter file '{path}': {error.strerror}.") from None
    except (yaml.YAMLError, RecursionError) as error:
        reason = " ".join(str(error).replace('in "<byte string>", ', "at ").split())
        raise ValueError(f"The parameter file '{path}' is not valid YAML: {reason}") from None

    def single(node: Any) -> str | None:
        if not isinstance(node, yaml.ScalarNode):
            raise ValueError(
                f"Line {node.start_mark.line + 1} of '{path}' should hold a value or a plain list. "
                "Put a value that has brackets or braces in quotes."
            )
        return None if node.tag.endswith(":null") else node.value

    def mapping(node: Any) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for key, item in node.value:
            if (name := str(single(key))) in values:
                raise ValueError(f"'{path}' gives '{name}' twice. Keep one.")
            if isinstance(item, yaml.SequenceNode):
                values[name] = [single(entry) for entry in item.value]
            elif isinstance(item, yaml.MappingNode) and node is root and name == "members":
                values[name] = mapping(item)
            else:
                values[name] = single(item)
        return values

    if not isinstance(root, yaml.MappingNode):
        raise ValueError(f"'{path}' should hold a few lines of the form 'outcome: height'.")
    return mapping(root)
