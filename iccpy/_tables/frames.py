"""Take any kind of table as a pandas DataFrame, and find the columns that a user names."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._text.errors import DataError, listing, suggest
from .cells import key


def shell_word(value: object) -> str:
    """A value as it is typed after a flag. Every shell takes double quotes."""
    return str(value) if re.fullmatch(r"[\w.,/=-]+", str(value)) else f'"{value}"'


def as_frame(data: Any) -> pd.DataFrame:
    """A pandas, Polars or Arrow table, a dict of columns, or an array or list of rows."""
    if isinstance(data, str | os.PathLike):
        raise ValueError("data must be a table. To read a file, use iccpy.read_table(path).")
    if isinstance(data, list | tuple) and all(
        isinstance(x, list | tuple | np.ndarray) for x in data
    ):
        data = [dict(enumerate(cluster)) for cluster in data]  # the rows may differ in length
    if isinstance(data, pd.DataFrame):
        frame = data
    elif isinstance(data, Mapping | np.ndarray | list | tuple):
        frame = _from_python(data)
    else:
        frame = _from_arrow(data)
    if frame.empty:
        raise DataError("The table is empty: it needs a row for each member or each cluster.")
    return frame


def _from_python(data: Any) -> pd.DataFrame:
    """Columns or rows. pandas makes floats of integers with a blank, which rounds long ones."""
    frame = pd.DataFrame(data)
    if not isinstance(data, np.ndarray):
        for name, values in frame.items():
            if (
                values.dtype == float
                and np.spacing(np.fmax.reduce(abs(values.to_numpy()), initial=0)) > 1
            ):
                given = pd.DataFrame(data, dtype=object)[name]
                frame[name] = given if pd.api.types.infer_dtype(given) == "integer" else values
    return frame


def _from_arrow(data: Any) -> pd.DataFrame:
    """The columns stay in Arrow's memory, so those that are not used cost nothing."""
    kind = type(data).__name__
    if kind == "LazyFrame":
        raise ValueError("data is a LazyFrame, which holds no rows yet. Call its collect() first.")
    if not hasattr(data, "__arrow_c_stream__") or kind in ("Series", "ChunkedArray"):
        raise ValueError(
            f"data must be a pandas DataFrame, or a Polars or Arrow table; got a {kind}."
        )
    if hasattr(data, "get_columns"):  # Arrow has no integers of 128 bits, but text keeps them whole
        data = data.cast(
            {name: str for name, type_ in data.schema.items() if "Int128" in str(type_)}
        )
    try:
        import pyarrow
    except ImportError:
        if hasattr(data, "get_columns"):
            return pd.DataFrame({x.name: _from_polars(x) for x in data.get_columns()})
        raise ValueError(f"To read a {kind}, run: pip install pyarrow") from None
    table = data.to_arrow() if hasattr(data, "get_columns") else pyarrow.table(data)
    frame: pd.DataFrame = table.to_pandas(types_mapper=pd.ArrowDtype, ignore_metadata=True)
    return frame


def _from_polars(values: Any) -> Any:
    """A Polars column, where pyarrow is not installed."""
    if type(values.dtype).__name__ == "Enum":
        return pd.Categorical(values.to_list(), values.dtype.categories.to_list(), ordered=True)
    if values.null_count() and (values.dtype.is_integer() or values.dtype.to_python() is bool):
        return pd.array(values.to_list())  # as floats, long identifiers would lose digits
    return list(array) if (array := values.to_numpy()).ndim > 1 else array


def column_names(table: pd.DataFrame, names: Any) -> list[Any]:
    """An argument that takes one name or several, as a list. A tuple can be either."""
    if names is None:
        return []
    one = not pd.api.types.is_list_like(names) or (
        isinstance(names, tuple) and bool(_places(table, names))
    )
    return [names] if one else list(names)


def _exact(columns: pd.Index, name: str) -> Any:
    """By hashing, since a table may have thousands of columns."""
    return columns.get_loc(name) if columns.nlevels == 1 and name in columns else None


def _places(table: pd.DataFrame, name: Any) -> list[int]:
    if isinstance(name, str) and isinstance(place := _exact(table.columns, name), int):
        return [place]
    labels = table.columns.tolist()
    if isinstance(name, tuple):
        return [i for i, label in enumerate(labels) if isinstance(label, tuple) and label == name]
    # After reset_index(), a table with two header rows has columns such as ("family", "").
    labels = [x[0] if isinstance(x, tuple) and set(x[1:]) == {""} else x for x in labels]
    exact = [i for i, label in enumerate(labels) if not isinstance(label, tuple) and label == name]
    return exact or [i for i, label in enumerate(labels) if key(label) == key(name)]


def column(data: pd.DataFrame, name: Any, role: str) -> pd.Series:
    """The column of that name or, failing that, the one that differs only in case or spaces."""
    if not (pd.api.types.is_scalar(name) or isinstance(name, tuple)):
        raise ValueError(f"{role} must be the name of one column; got a {type(name).__name__}.")
    places = _places(data, name)
    if not places:
        hint = suggest(name, data.columns)
        if name in data.index.names:
            hint = " It is the table's index: call reset_index() first."
        raise DataError(
            f"There is no column '{name}' (given as {role}).{hint} "
            f"The columns are {listing(data.columns, 12)}."
        )
    if len(places) > 1:
        raise DataError(f"{len(places)} columns are called '{name}'. Give each its own name.")
    by_name = isinstance(name, str) and isinstance(_exact(data.columns, name), int)  # is quicker
    return plain(data[name] if by_name else data.iloc[:, places[0]])


def find_columns(table: pd.DataFrame, roles: Sequence[tuple[str, Any]]) -> list[pd.Series]:
    """The column for each pair of a role and a name. No column may have two roles."""
    used: dict[Any, str] = {}
    series = [column(table, name, role) for role, name in roles]
    for (role, _), values in zip(roles, series, strict=True):
        if values.name in used:
            raise DataError(
                f"Column '{values.name}' is given both as {used[values.name]} and as {role}. Use "
                "each column once: the outcome is what was measured, and not a cluster's "
                "identifier."
            )
        used[values.name] = role
    return series


def plain(values: pd.Series) -> pd.Series:
    """An Arrow-backed or sparse column, in a type that all of pandas can handle."""
    dtype = values.dtype
    if isinstance(dtype, pd.SparseDtype):
        return pd.Series(np.asarray(values), values.index, name=values.name)
    if isinstance(dtype, np.dtype) and not dtype.isnative:
        return values.astype(dtype.newbyteorder())
    if not isinstance(dtype, pd.ArrowDtype):
        return values
    import pyarrow
    from pyarrow import types

    array, kind = pyarrow.array(values), dtype.pyarrow_dtype
    if types.is_dictionary(kind):
        array = array.cast(pyarrow.dictionary(pyarrow.int32(), kind.value_type, kind.ordered))
    elif types.is_string_view(kind):
        array = array.cast(pyarrow.large_string())
    elif types.is_null(kind):
        array = array.cast(pyarrow.float64())
    if array.null_count and (types.is_boolean(kind) or types.is_integer(kind)):
        nullable: Any = pd.BooleanDtype() if types.is_boolean(kind) else pd.Int64Dtype()
        nullable = pd.UInt64Dtype() if types.is_uint64(kind) else nullable
        converted = array.to_pandas(types_mapper=lambda _: nullable)
    else:
        converted = array.to_pandas(date_as_object=False)
    return pd.Series(converted.array, values.index, name=values.name, copy=False)
