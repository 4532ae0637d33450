"""Delimited text of any encoding, line end and separator, as a grid."""

from __future__ import annotations

import codecs
import csv
import re
from collections import Counter

import numpy as np
import polars as pl

from ...errors import InputError
from .grid import Grid
from .numerals import NUMERAL
from .request import Request, option

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_LONGEST_CELL = 20  # lines


def text_grid(content: bytes, request: Request) -> Grid:
    text = _decoded(content, request).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if re.search("[\x00-\x08]", text[:65536]) or re.match(r"\s*(?:<[?!a-zA-Z]|\{|\[\s*[{\[])", text):
        raise InputError("it is not a table. Save it as CSV, text, xlsx, xls, ods or Parquet.")
    declared = re.match(r'"?sep=(.)"?\n', text)
    separator = declared[1] if declared else _separator(text)
    request.check_cells(text.count("\n") + text.count(separator) * (separator != " "))
    if separator not in ",\t":
        request.note(f"Cells are separated by {_SEPARATORS.get(separator, repr(separator))}.")
    has_quotes, ended = '"' in text, text.endswith("\n")
    lines = pl.Series([text.removesuffix("\n")]).str.split("\n").explode()
    del text
    if separator == " ":
        lines = lines.str.strip_chars().str.replace_all(r"\s+", " ")
    rows = _split_quoted(lines, separator) if has_quotes else lines.str.split(separator)
    lengths, cells = rows.list.len().to_numpy().astype(np.int64), rows.explode()
    request.check_cells(len(lengths) * int(lengths.max()))
    if has_quotes:
        cell = pl.first().str.strip_suffix(separator).str.strip_chars(" ")
        unquoted = cell.str.strip_prefix('"').str.strip_suffix('"').str.replace_all('""', '"', literal=True)
        cells = (
            cells.to_frame().select(pl.when(cell.str.contains('(?s)^".*"$')).then(unquoted).otherwise(cell)).to_series()
        )
    cut_short = not ended and len(lengths) > 3 and lengths[-1] < lengths[-2] == lengths[-3] == lengths[-4]
    return Grid.of(cells, lengths, separator=separator, unfinished_row=len(lengths) - 1 if cut_short else -1)


def _decoded(content: bytes, request: Request) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), request.encoding)
    if encoding is None:
        zeros = [content[k:4096:2].count(0) for k in range(2)]
        if max(zeros) > 4 * min(zeros) and max(zeros) > min(len(content), 4096) / 8:
            encoding = "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{encoding!r} is not a known encoding. Try utf-8, cp1252 or gb18030.") from None
    except UnicodeError:
        if encoding:
            raise InputError(
                f"it is cut short, or is not {encoding} text. Copy it again, or give {option('encoding')}."
            ) from None
    encoding = _code_page(content)
    request.note(f"The text is not UTF-8, and was read as {encoding}. If names look wrong, give {option('encoding')}.")
    return content.decode(encoding, "replace")


def _code_page(content: bytes) -> str:
    """Chinese and Cyrillic come in runs of high bytes, and accents singly. Common Chinese has a range of its own."""
    runs = re.findall(rb"[\x80-\xff]+", content[:4_000_000])
    high = sum(map(len, runs))
    common = sum(len(run) for run in runs if re.fullmatch(rb"(?:[\xa1-\xa6\xb0-\xd7][\xa1-\xfe])+", run))
    if common > 0.5 * high:
        return "gb18030"
    if sum(len(run) for run in runs if len(run) > 2) <= 0.5 * high:
        return "cp1252"
    return "cp1251" if sum(byte >= 0xE0 for run in runs for byte in run) > 0.65 * high else "gb18030"


def _separator(text: str) -> str:
    """The one that gives the most numbers, and the most lines of one length."""
    lines = [line[:5000] for line in text[:400_000].split("\n")[:400] if line.strip()]
    scores = {}
    for separator in _SEPARATORS:
        rows = [line.split() if separator == " " else next(csv.reader([line], delimiter=separator)) for line in lines]
        alike = Counter(len(row) for row in rows if len(row) > 1)
        cells = pl.Series([cell.strip() for row in rows if len(row) > 1 for cell in row], dtype=pl.String)
        score = int(cells.str.contains(NUMERAL).sum()) + max(alike.values(), default=0)
        scores[separator] = score * {" ": 0.4, ",": 0.7}.get(separator, 1)  # these two also occur inside numbers
    return max(scores, key=scores.__getitem__) if any(scores.values()) else ","


def _split_quoted(lines: pl.Series, separator: str) -> pl.Series:
    """Each cell with its quotes and its separator. A quote that opens no proper cell is plain text."""
    mark = f"\\x{{{ord(separator):x}}}"
    odd = np.flatnonzero((lines.str.count_matches('"', literal=True) % 2 == 1).to_numpy()).tolist()
    keep = np.ones(len(lines), bool)
    joined: dict[int, str] = {}
    for first, last in zip(odd, odd[1:], strict=False):  # noqa: RUF007
        opens, closes = f'(?:^|{re.escape(separator)})"(?:[^"]|"")*$', f'(?:[^"]|"")*"(?:$|{re.escape(separator)})'
        if (
            keep[first]
            and last - first < _LONGEST_CELL
            and re.search(opens, lines[first])
            and re.match(closes, lines[last])
        ):
            joined[first], keep[first + 1 : last + 1] = " ".join(lines[first : last + 1]), False
    if joined:
        lines = lines.scatter(list(joined), list(joined.values())).filter(keep)
    return (lines + separator).str.extract_all(f' *"(?:[^"]|"")*" *{mark}|[^{mark}]*{mark}')
