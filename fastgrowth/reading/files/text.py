"""Delimited text of any encoding, line end and separator, as a grid."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import polars as pl

from ...errors import InputError
from ..cells.grid import Grid
from ..cells.numerals import NUMERAL
from ..cells.typed import SPACES
from ..request import Request, option
from .encodings import decoded

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_WEIGHTS = {" ": 0.4, ",": 0.7}  # of a separator's score. These two also occur inside numbers and names.
# A first line for Excel, which does not show it or count it as a row. Other programs save it again with empty cells.
_DECLARED_SEPARATOR = re.compile(r'(?i)"?sep=([^"\w\n])"?[,;\t ]*\n(?=\s*\S)')
_WORDY_LINES = 10  # with no digit, that count. More of them are settings.
_WITH_UNIT = r"^[0-9]+(?:\.[0-9]+)? [a-zA-Z]+$"
_LONGEST_CELL = 20  # lines. Two quotes further apart are strays, and open no cell.
_LARGE = 1_000_000  # characters, from which polars' own reader repays its start
# The start of a file is enough to show its shape.
_SAMPLE_CHARACTERS, _SAMPLE_LINES, _SAMPLE_WIDTH = 400_000, 400, 5000
_SHARE_CHARACTERS, _FEWEST_IN_SHARE = 1500, 3  # of the lines of about one length, enough to stand for them all
_BINARY_SAMPLE = 65_536  # characters, among which any file that is no text has a control character
_KINDS = "CSV, text, xlsx, xls, ods or Parquet"
_NAMED_ROWS = 20  # that must all be one cell longer than the header, to show row names


def text_grid(text: str, request: Request) -> Grid:
    """The text is as `plain_text` gives it."""
    _check_is_table(text, request)
    declared = _DECLARED_SEPARATOR.match(text)
    separator, text = (declared[1], text[declared.end() :]) if declared else (_separator(text), text)
    _check_length(text, separator, request)
    if separator not in ",\t":
        request.note(f"Cells are separated by {_SEPARATORS.get(separator, repr(separator))}.")
    text = _with_row_names_headed(_without_comments(text, separator, request), separator, request)
    unfinished = _unfinished_row(text, separator)
    if columns := _regular_columns(text, separator, request):
        may_be_padded = any(space in text for space in SPACES if space not in ("\n", separator))
        del text
        return Grid.of_columns(columns, may_be_padded, separator=separator, unfinished_row=unfinished)
    cells, lengths = _cells(text, separator)
    request.check_cells(len(lengths) * int(lengths.max()))
    return Grid.of(cells, lengths, separator=separator, unfinished_row=len(lengths) - 1 if unfinished >= 0 else -1)


def plain_text(content: bytes, request: Request) -> str:
    """Decoded, and with one kind of line end."""
    text = decoded(content, request).rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text


def _check_is_table(text: str, request: Request) -> None:
    if control := re.search("[\x00-\x08]", text[:_BINARY_SAMPLE]):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"line {line:,} has the control character U+{ord(control[0]):04X}, so it is not a table of plain text. "
            f"Delete any such characters, or save it as {_KINDS}."
        )
    if re.match(r"\s*(?:<[?!a-zA-Z]|\{|\[\s*[{\[])", text):
        raise InputError(f"it starts as HTML or JSON does, and is not a table. Save it as {_KINDS}.")
    if next(_lines_longer_than(text, request.longest_line), None):
        raise InputError(
            f"it has a line of over {request.longest_line:,} characters. "
            f"If that is right, raise {option('max_bytes')}, of which that is a 50th."
        )
    if len(text) > _LARGE and not any(digit in text for digit in "0123456789０１"):
        raise InputError("it has no numbers. Check that it is the right file.")


def _lines_longer_than(text: str, length: int) -> Iterator[tuple[int, int]]:
    """Where they start and end. The search strides over the short lines."""
    start = 0
    while start + length < len(text):
        end = text.rfind("\n", start, start + length + 1)
        if end < 0:
            end = text.find("\n", start) % (len(text) + 1)
            yield start, end
        start = end + 1


def _check_length(text: str, separator: str, request: Request) -> None:
    if any(
        text.count(separator, *line) > request.widest_line for line in _lines_longer_than(text, request.widest_line)
    ):
        raise InputError(
            f"it has a line of over {request.widest_line:,} cells. "
            f"If that is right, raise {option('max_cells')}, of which that is a 50th."
        )
    if len(text) > request.max_cells:
        separators = 0 if separator == " " else text.count(separator)  # spaces may only be padding
        request.check_cells(text.count("\n") + separators)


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
    if len(text) <= _LARGE or separator == " " or not separator.isascii():
        return None
    width = max(len(_split(line, separator)) for line in text[:_LARGE].split("\n")[:_SAMPLE_LINES])
    height = text.count("\n") + (not text.endswith("\n"))
    if width > height or _has_padded_quotes(text):
        return None
    request.check_cells(width * height)
    header = separator.join(map(str, range(width))) + "\n"
    try:
        frame = pl.read_csv(header.encode() + text.encode(), separator=separator, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    return frame.get_columns() if frame.height == height else None


def _has_padded_quotes(text: str) -> bool:
    if " " not in text or '"' not in text:  # one character is found much faster than two
        return False
    return ' "' in text or '" ' in text


def _split(line: str, separator: str) -> list[str]:
    """One line's cells, near enough for a look at the file's shape."""
    if '"' not in line:
        return line.split(None if separator == " " else separator)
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
    lines = text[:_LARGE].split("\n", _NAMED_ROWS)[:-1]
    if len(lines) < 2:
        return text
    header, *rows = (_split(line, separator) for line in lines)
    if len(header) < 2 or any(len(row) != len(header) + 1 or not row[-1].strip() for row in rows):
        return text
    if not _are_row_names([row[0] for row in rows], header, separator):
        return text
    request.note("The header is one cell short, so the first column was taken for row names.")
    return '""' + separator + text


def _are_row_names(firsts: list[str], header: list[str], separator: str) -> bool:
    quoted = all(cell.startswith('"') for cell in header + firsts) and len(set(firsts)) == len(firsts)
    counted = [cell.strip('"') for cell in firsts] == [str(k + 1) for k in range(len(firsts))]
    return quoted or (counted and separator != ",")  # there, decimal commas would look the same


def _separator(text: str) -> str:
    """The one that gives the most numbers, and the most lines of one length."""
    lines = text[:_SAMPLE_CHARACTERS].split("\n")
    later = lines[_SAMPLE_LINES:]  # since the settings may fill hundreds of lines
    lines = lines[:_SAMPLE_LINES] + later[:: len(later) // _SAMPLE_LINES + 1]
    lines = [line[:_SAMPLE_WIDTH] for line in lines if line.strip()]
    sample = _thinned(lines)
    scores = {separator: _score(sample, separator) for separator in _SEPARATORS}
    return max(scores, key=lambda separator: scores[separator]) if any(scores.values()) else ","


def _thinned(lines: list[str]) -> list[tuple[str, float]]:
    """Some of the lines, each with how many it stands for. Those of each length, within twofold, have their share."""
    alike = defaultdict(list)
    for k, line in enumerate(lines):
        alike[len(line).bit_length()].append(k)
    weights: dict[int, float] = {}
    for bits, places in alike.items():
        count = min(len(places), max(_SHARE_CHARACTERS >> bits, _FEWEST_IN_SHARE))
        middles = (places[(2 * k + 1) * len(places) // (2 * count)] for k in range(count))
        weights |= dict.fromkeys(middles, len(places) / count)
    return [(lines[k], weights[k]) for k in sorted(weights)]


def _score(sample: list[tuple[str, float]], separator: str) -> float:
    is_number = re.compile(f"{NUMERAL}|{_WITH_UNIT}").match
    numbers, wordy_left, lengths = 0.0, float(_WORDY_LINES), defaultdict[int, float](float)
    for line, weight in sample:
        if (separator != " " and separator not in line) or len(row := _split(line, separator)) < 2:
            continue
        cells = row if line.isascii() else [unicodedata.normalize("NFKC", cell) for cell in row]
        numbers += weight * sum(n for cell, n in Counter(cells).items() if is_number(cell.strip(' \t"')))
        is_wordy = not re.search(r"\d", line)
        counted = min(weight, wordy_left) if is_wordy else weight
        wordy_left -= is_wordy * counted
        lengths[len(row)] += counted
    return (numbers + max(lengths.values(), default=0)) * _WEIGHTS.get(separator, 1)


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
