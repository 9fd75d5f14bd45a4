"""Turn the bytes of a text file into text."""

import codecs
import re

from .._tables.cells import key, tidy
from .._text.errors import DataError
from .._text.notes import Note, info
from ._common import excerpt
from ._options import Options, option

_MARKS = (  # UTF-32 first, since its mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp874", "cp932", "gb18030", "cp949", "cp950"),
]
_SAMPLE = 200_000

# Western text has an accent here and there among ASCII letters. Other scripts give runs of high
# bytes, or bytes that cp1252 keeps for rare signs.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{3,}|(?<![A-Za-z])[\x80-\xff]{2}(?![A-Za-z])|[\x81-\x83\x88\x8d\x8f\x90\x9d]"
)
# Bytes that are not UTF-8, as "surrogateescape" leaves them, and their meaning in cp1252.
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def decode(raw: bytes, options: Options, notes: list[Note]) -> str:
    """Decode a file, with "\\n" for every kind of line end."""
    encoding = options.encoding or _marked(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        _refuse_binary(raw[:_SAMPLE].decode(encoding or "latin-1", "ignore"))
        if encoding:
            line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
            raise DataError(
                f"Line {line} is not valid {encoding}. Save the file again as CSV UTF-8, or name "
                f"its encoding, such as {option('encoding', 'cp1252')}."
            ) from None
        text = _decode_legacy(raw, error.start, options, notes)
    _refuse_binary(text[:_SAMPLE])
    text = text.removeprefix("\ufeff") if options.as_is else tidy(text)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return _without_padding(text.removesuffix("\x1a"))  # DOS ends a file with Ctrl-Z


def _marked(raw: bytes) -> str | None:
    """The encoding that a byte-order mark, or UTF-16's alternating zeros, gives away."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:2000:2], raw[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 3 and low.count(0) < len(low) / 20:
            return encoding
    return None


def _refuse_binary(text: str) -> None:
    controls = len(re.findall(r"[\x01-\x08\x0e-\x19\x1c-\x1f]", text))
    if controls > len(text) / 50 or text.count("\0") > 0.9 * len(text):
        raise DataError(
            "The file holds binary data, not a table in a known format. "
            "Save the table as CSV or .xlsx."
        )


def _without_padding(text: str) -> str:
    """Remove the NULs that fixed-width exports leave after a value."""
    if "\0" not in text:
        return text
    text = re.sub(r'\0+([\s,;|"]|\Z)?', lambda run: "\0" if run[1] is None else run[1], text)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise DataError(
            f"Line {line} has a NUL byte inside a value, so the file is damaged or is not text. "
            "Save it again as CSV UTF-8."
        )
    return text


def _decode_legacy(raw: bytes, first_bad: int, options: Options, notes: list[Note]) -> str:
    """Decode what is not UTF-8. A wrong code page garbles letters but keeps labels distinct."""
    start = max(raw.rfind(b"\n", 0, first_bad), raw.rfind(b"\r", 0, first_bad)) + 1
    cells = re.split(rb'[\r\n\t,;"]', raw[:start][:_SAMPLE] + raw[start : start + _SAMPLE])
    foreign = [cell for cell in dict.fromkeys(cells) if not cell.isascii()]
    bad = [cell for cell in foreign if not _decodes(cell, "utf-8")]
    sample = b"\n".join(bad)
    loose = sample.decode("utf-8", "surrogateescape")
    stray = sum(ord(letter) in _STRAY_BYTES for letter in loose)
    sound = sum(not letter.isascii() for letter in loose) - stray
    high = sum(byte > 127 for byte in sample)
    western = sum(map(len, _NOT_WESTERN.findall(sample))) < high / 3

    if (western and (sound or len(bad) < len(foreign))) or sound > 2 * stray:
        encoding = "a mixture of UTF-8 and cp1252"
        text, example = (
            part.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
            for part in (raw, bad[0])
        )
    else:
        pages = [page for page in _CODE_PAGES if _decodes(sample, page)]
        pages = _showing_columns(raw, pages, options) or pages
        if not western:
            pages = _likeliest(sample, pages) + pages
        encoding = next((page for page in pages if _decodes(raw, page)), "latin-1")
        text, example = raw.decode(encoding), bad[0].decode(encoding, "replace")
    other = "cp1251" if encoding == "cp1250" else "cp1250"
    note = (
        f"The file is not UTF-8 and was read as {encoding}, which gives {excerpt([example])}. "
        f"If that is garbled, name the encoding, such as {option('encoding', other)}."
    )
    notes.append(info("encoding", note))
    return text


def _decodes(raw: bytes, encoding: str) -> bool:
    try:
        raw.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _showing_columns(raw: bytes, pages: list[str], options: Options) -> list[str]:
    """The code pages in which the columns that were asked for can be found."""
    heads = {page: key(raw[:_SAMPLE].decode(page, "ignore")) for page in pages}
    return [page for page in pages if all(name in heads[page] for name in options.columns)]


def _likeliest(sample: bytes, pages: list[str]) -> list[str]:
    from charset_normalizer import from_bytes

    # The detector distrusts a few bytes, so a short sample is repeated.
    repeated = b" ".join([sample] * (1 + 500 // len(sample)))
    return [match.encoding for match in from_bytes(repeated, cp_isolation=pages)]
