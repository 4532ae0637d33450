"""Delimited text of any encoding, line end and separator, as a grid."""

from __future__ import annotations

import codecs
import re
from collections import Counter

import numpy as np
import polars as pl

from ..errors import InputError
from .grid import SPACES, Grid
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
_LARGE = 1_000_000  # characters


def text_grid(content: bytes, request: Request) -> Grid:
    text = _decoded(content, request).rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if re.search("[\x00-\x08]", text[:65536]) or re.match(r"\s*(?:<[?!a-zA-Z]|\{|\[\s*[{\[])", text):
        raise InputError("it is not a table. Save it as CSV, text, xlsx, xls, ods or Parquet.")
    declared = re.match(r'"?sep=([^"\w\n])"?\n', text)
    separator = declared[1] if declared else _separator(text)
    if len(text) > request.max_cells:
        request.check_cells(text.count("\n") + text.count(separator) * (separator != " "))
    if separator not in ",\t":
        request.note(f"Cells are separated by {_SEPARATORS.get(separator, repr(separator))}.")
    text = _with_row_names_headed(_without_comments(text, separator, request), separator, request)
    columns = _regular_columns(text, separator, request) if len(text) > _LARGE and separator != " " else None
    unfinished = _unfinished_row(text, separator)
    if columns:
        may_be_padded = any(space in text for space in SPACES if space not in ("\n", separator))
        del text
        return Grid.of_columns(columns, may_be_padded, separator=separator, unfinished_row=unfinished)
    cells, lengths = _cells(text, separator)
    request.check_cells(len(lengths) * int(lengths.max()))
    return Grid.of(cells, lengths, separator=separator, unfinished_row=len(lengths) - 1 if unfinished >= 0 else -1)


def _cells(text: str, separator: str) -> tuple[pl.Series, np.ndarray]:
    """All the cells, and how many each row has."""
    lines = pl.Series([text.removesuffix("\n")]).str.split("\n").explode()
    if separator == " ":
        lines = lines.str.strip_chars().str.replace_all(r"\s+", " ")
    rows = _split_quoted(lines, separator) if '"' in text else lines.str.split(separator)
    lengths, cells = rows.list.len().to_numpy().astype(np.int64), rows.explode()
    if '"' in text:
        cell = pl.first().str.strip_suffix(separator).str.strip_chars(" ")
        unquoted = cell.str.strip_prefix('"').str.strip_suffix('"').str.replace_all('""', '"', literal=True)
        plain = pl.when(cell.str.contains('(?s)^".*"$')).then(unquoted).otherwise(cell)
        cells = cells.to_frame().select(plain).to_series()
    return cells, lengths


def _regular_columns(text: str, separator: str, request: Request) -> list[pl.Series] | None:
    """A tall table by polars' own reader, which is much faster. None if it might not agree with `_cells`."""
    width = max(len(_split(line, separator)) for line in text[:_LARGE].split("\n")[:400])
    height = text.count("\n") + (not text.endswith("\n"))
    if width > height or not separator.isascii() or (" " in text and '"' in text and (' "' in text or '" ' in text)):
        return None
    request.check_cells(width * height)
    header = separator.join(map(str, range(width))) + "\n"
    try:
        frame = pl.read_csv(header.encode() + text.encode(), separator=separator, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    return frame.get_columns() if frame.height == height else None


def _split(line: str, separator: str) -> list[str]:
    """One line's cells, near enough for a look at the file's shape."""
    if separator == " ":
        return re.findall(r'"[^"]*"|\S+', line)
    mark = re.escape(separator)
    return re.findall(f'( *"(?:[^"]|"")*" *|[^{mark}]*){mark}', line + separator)


def _unfinished_row(text: str, separator: str) -> int:
    if text.endswith("\n"):
        return -1
    *before, last = (len(_split(line, separator)) for line in text[-4 * _LARGE :].split("\n")[-4:])
    return text.count("\n") if len(before) == 3 and last < min(before) == max(before) else -1


def _without_comments(text: str, separator: str, request: Request) -> str:
    """Lines that start with "# " are emptied. One that heads the numbers, as NumPy writes it, only loses its mark."""
    if "#" not in text:
        return text
    if opening := re.match(r"(?:# .*\n)*(# )(.*)\n(.*)", text):
        header, below = (_split(line, separator) for line in opening.group(2, 3))
        has_numbers = any(re.match(NUMERAL, cell.strip()) for cell in below)
        if has_numbers and len(header) == len(below):
            text = text[: opening.start(1)] + text[opening.end(1) :]
    text, count = re.subn(r"(?m)^# .*", "", text)
    if count:
        request.note(f"Passed over {count:,} comment line(s), which start with #.")
    return text


def _with_row_names_headed(text: str, separator: str, request: Request) -> str:
    """R's write.table starts each row with its name, and gives the names no heading."""
    header, *rows = (_split(line, separator) for line in text[:_LARGE].split("\n")[:-1][:20] or [""])
    if not rows or len(header) < 2 or any(len(row) != len(header) + 1 or not row[-1].strip() for row in rows):
        return text
    firsts = [row[0] for row in rows]
    quoted = all(cell.startswith('"') for cell in header + firsts) and len(set(firsts)) == len(firsts)
    counted = [cell.strip('"') for cell in firsts] == [str(k + 1) for k in range(len(rows))]
    if not (quoted or (counted and separator != ",")):  # there, decimal commas would look the same
        return text
    request.note("The header is one cell short, so the first column was taken for row names.")
    return '""' + separator + text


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
        if encoding == "utf-8-sig" or (encoding is None and _is_mostly_utf8(content)):
            request.note("Some bytes are not UTF-8 like the rest, and were read as cp1252.")
            text = content.decode("utf-8-sig", "surrogateescape")
            return re.sub("[\udc80-\udcff]", lambda x: bytes([ord(x[0]) & 0xFF]).decode("cp1252", "replace"), text)
        if encoding:
            raise InputError(
                f"it is cut short, or is not {encoding} text. Copy it again, or give {option('encoding')}."
            ) from None
    encoding = _code_page(content)
    request.note(f"The text is not UTF-8, and was read as {encoding}. If names look wrong, give {option('encoding')}.")
    return content.decode(encoding, "replace")


def _is_mostly_utf8(content: bytes) -> bool:
    """Chinese code pages make some valid UTF-8 by chance, but seldom of Latin letters or whole Chinese characters."""
    text = content[:4_000_000].decode("utf-8", "replace")
    return len(re.findall("[\xa0-\xff\u4e00-\u9fff]", text)) > 2 * text.count("\ufffd")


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
        rows = [_split(line, separator) for line in lines]
        alike = Counter(len(row) for row in rows if len(row) > 1)
        cells = pl.Series([cell.strip(' \t"') for row in rows if len(row) > 1 for cell in row], dtype=pl.String)
        score = int(cells.str.normalize("NFKC").str.contains(NUMERAL).sum()) + max(alike.values(), default=0)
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
            and not lines[first].startswith('"' + separator)  # a ditto mark
        ):
            joined[first], keep[first + 1 : last + 1] = " ".join(lines[first : last + 1]), False
    if joined:
        lines = lines.scatter(list(joined), list(joined.values())).filter(keep)
    return (lines + separator).str.extract_all(f' *"(?:[^"]|"")*" *{mark}|[^{mark}]*{mark}')
