"""Read the formats that declare their names and types: SPSS, Stata, SAS, R, Parquet and Feather."""

import importlib
import io
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._tables.frames import plain
from .._text.errors import DataError
from .._text.notes import Note
from ._common import Table, check_bytes, check_size, parsing, spell
from ._labelled import Declared, as_columns
from ._options import Options, choose


def _library(name: str, kind: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise DataError(
            f"Reading {kind} needs the package {package}. Install it with "
            f"'pip install {package}', or save the table as CSV."
        ) from None


def _table(frame: pd.DataFrame, options: Options, declared: dict[Any, Declared]) -> Table:
    if frame.empty:
        raise DataError("The file has no rows of data. Check that the whole table was saved.")
    check_size(*frame.shape)
    columns = []
    for name, series in frame.items():
        columns += as_columns(spell(name), series, declared.get(name, Declared()), options)
    return Table(columns, pd.RangeIndex(1, len(frame) + 1))


def read_stata(raw: bytes, options: Options, notes: list[Note]) -> Table:
    with parsing("Stata data"):
        for dates in (True, False):  # a date out of range leaves the dates as numbers
            style: Any = {"iterator": True, "convert_categoricals": False, "convert_dates": dates}
            with pd.read_stata(io.BytesIO(raw), **style) as source:
                reader: Any = source
                try:
                    frame, sets = reader.read(), reader.value_labels()
                    break
                except (OverflowError, ValueError):
                    if not dates:
                        raise
        # pandas has no public record of which set of labels belongs to which variable.
        labels = zip(frame, reader._lbllist, strict=True)
        declared = {name: Declared(sets.get(own, {})) for name, own in labels}
    return _table(frame, options, declared)


def _read_stat(function: str, kind: str, raw: bytes, options: Options, notes: list[Note]) -> Table:
    reader = getattr(_library("pyreadstat", kind), function)
    style: dict[str, Any] = {"user_missing": True} if function == "read_sav" else {}
    if function != "read_por":
        style["encoding"] = options.encoding
    with tempfile.TemporaryDirectory() as folder, parsing(kind):
        (path := Path(folder, "table")).write_bytes(raw)
        _, meta = reader(str(path), metadataonly=True, **style)
        check_size(meta.number_rows or 0, meta.number_columns)  # it may be compressed
        try:
            frame, meta = reader(str(path), **style)
        except (OverflowError, ValueError):  # a date out of range leaves the dates as numbers
            frame, meta = reader(str(path), disable_datetime_conversion=True, **style)
    labels, spans, measures = meta.variable_value_labels, meta.missing_ranges, meta.variable_measure
    declared = {
        x: Declared(labels.get(x, {}), spans.get(x, []), measures.get(x, "")) for x in frame
    }
    return _table(frame, options, declared)


read_spss = partial(_read_stat, "read_sav", "SPSS data")
read_portable = partial(_read_stat, "read_por", "SPSS portable data")
read_sas = partial(_read_stat, "read_sas7bdat", "SAS data")
read_transport = partial(_read_stat, "read_xport", "SAS transport data")


def _r_integer64(values: Any, attributes: Any) -> Any:
    """R's package bit64 keeps each integer in the bytes of a double, and NA as the least one."""
    integers = np.ma.getdata(values).astype(np.float64).view(np.int64)
    return pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min)


def _r_factor(codes: Any, attributes: Any, ordered: bool = False) -> pd.Categorical:
    """A factor. Its codes count from 1, and after addNA() one of its levels is NA."""
    levels = np.array([None, *attributes["levels"]], dtype=object)
    return pd.Categorical(levels[np.ma.filled(codes, 0)], pd.Index(levels).dropna(), ordered)


def read_r(raw: bytes, options: Options, notes: list[Note]) -> Table:
    rdata, many = _library("rdata", "R data"), raw.startswith(b"RD")
    declared: dict[Any, Declared] = {}

    def labelled(values: Any, attributes: Any) -> Any:
        """A column that R's haven brought from SPSS or Stata."""
        labels = attributes.get("labels")
        names = next(iter(labels.coords.values())).values if hasattr(labels, "coords") else []
        spans = [{"lo": x, "hi": x} for x in attributes.get("na_values", [])]
        if len(span := attributes.get("na_range", [])):
            spans.append({"lo": span[0], "hi": span[1]})
        codes = np.asarray(labels).tolist() if len(names) else []
        declared[id(values)] = Declared(dict(zip(codes, names, strict=True)), spans)
        return values

    def frame(columns: Any, attributes: Any) -> pd.DataFrame:
        flat = {  # scale() leaves a matrix of one column
            name: x if x.ndim == 1 else np.asarray(x)[:, 0]
            for name, x in columns.items()
            if getattr(x, "shape", ()) and x.shape[1:] in ((), (1,))
        }
        converted = usual["data.frame"](flat, attributes)
        converted.attrs = {
            name: declared.pop(id(x)) for name, x in columns.items() if id(x) in declared
        }
        return converted

    usual = rdata.conversion.DEFAULT_CLASS_MAP
    with parsing("R data"):
        parsed = rdata.parser.parse_data(raw, extension=".rda" if many else ".rds")
        classes = {**usual, "data.frame": frame, "haven_labelled": labelled}
        classes |= {"integer64": _r_integer64, "factor": _r_factor}
        classes["ordered"] = partial(_r_factor, ordered=True)
        encoding = options.encoding or parsed.extra.encoding or "utf8"
        convert = rdata.conversion.SimpleConverter(classes, default_encoding=encoding).convert
        objects, node = {}, parsed.object
        while many and node.tag is not None:
            with suppress(Exception):  # a workspace also holds functions and models
                objects[convert(node.tag)] = convert(node.value[0])
            node = node.value[1]
        if not many:
            objects = only if isinstance(only := convert(node), dict) else {"": only}
        frames = {
            str(name): x.to_pandas() if hasattr(x, "to_pandas") else pd.DataFrame(x)
            for name, x in objects.items()
            if getattr(x, "ndim", 0) == 2
        }
        tests = [lambda name: options.are_among(frames[name].columns)]
        name = choose("data frame", list(frames), tests, options, notes)
        table = frames[name]
        if isinstance(table.columns, pd.RangeIndex):
            table.columns += 1
        if not all(str(row).isdecimal() for row in table.index[:100]):
            table = table.reset_index(names="row names")
    return _table(table, options, getattr(objects[name], "attrs", {}))


def read_arrow(raw: bytes, options: Options, notes: list[Note]) -> Table:
    kind = "Parquet" if raw.startswith(b"PAR1") else "Feather"
    arrow = _library("pyarrow", kind)
    with parsing(kind):
        source = arrow.BufferReader(raw)
        if kind == "Parquet":
            file = _library("pyarrow.parquet", kind).ParquetFile(source)
            check_size(file.metadata.num_rows, file.metadata.num_columns)
            batches = file.iter_batches()
        elif raw.startswith(b"ARROW1"):
            file = arrow.ipc.open_file(source)
            batches = map(file.get_batch, range(file.num_record_batches))
        elif raw.startswith(b"FEA1"):
            batches = _library("pyarrow.feather", kind).read_table(source).to_batches()
        else:
            batches = arrow.ipc.open_stream(source)
        read, size = [], 0
        for batch in batches:
            check_bytes(size := size + batch.get_total_buffer_size())
            read.append(batch)
        table = arrow.Table.from_batches(read) if read else arrow.table({})
        columns = []
        for name, values in zip(table.column_names, table.columns, strict=True):
            if name.startswith("__index_level_") and arrow.types.is_integer(values.type):
                continue
            try:
                columns.append(plain(pd.Series(pd.arrays.ArrowExtensionArray(values), name=name)))
            except (ValueError, OverflowError, NotImplementedError):  # a date out of range
                columns.append(values.cast(arrow.string()).to_pandas().rename(name))
    return _table(pd.concat(columns, axis=1) if columns else pd.DataFrame(), options, {})
