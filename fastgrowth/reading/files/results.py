"""Telling a table of our own results from readings, by its content.

What is taken for results is left out of a folder, and so may be overwritten. So in any doubt, a file is not results.
"""

import re
import zipfile
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from ..request import Request
from .workbook import workbook_grids


class _Form(NamedTuple):
    """One kind of table. Labels may come before its run of headings, and later columns after."""

    headings: str  # a pattern, with commas between the headings
    column: str  # one that is filled in every row,
    cells: str = r"^\D"  # and what with. Readings that were added below the table do not match.


_FORMS = {
    "fits": _Form("model,.*,rss,(r2|r_squared),aicc,n_points,(.*,)?status,poor_shape,message", "status"),
    "choice of model": _Form("winner,status,poor_shape(,aicc_[^,]+)+(,weight_[^,]+)+", "status"),
    "group means": _Form("name,estimate,lower,upper,sd,n,n_no_growth,n_unusable,note", "name"),
    "contrasts": _Form("name,reference,estimate,lower,upper,p_value,n,n_no_growth,.*,note", "name"),
    "dose response": _Form("name,ec50,ec50_lower,ec50_upper,dose_unit,in_range,.*,note", "name"),
    "checkerboard": _Form("name,drug_a,mic_a,mic_range_a,.*,bliss_excess,note", "name"),
    "phases": _Form("phase,start,end,max_specific_rate,max_rate,gain", "phase", r"^\d+$"),
    "sharing": _Form(
        "n_series,rss,aicc,n_alone,rss_shared,rss_separate,aicc_shared,aicc_separate", "n_alone", r"^\d+$"
    ),
    "population": _Form("kind,name,scale,estimate,stderr,lower,upper,natural,natural_lower,natural_upper", "kind"),
    "two populations": _Form("fit,model,loglik,n_estimates,aic,delta_aic,p_value,status", "status"),
    "optimizers": _Form("start,solved,failed,digits,evaluations,seconds", "start"),
    "optimizers' runs": _Form("start,solved,digits,rss,evaluations,seconds,failure", "start"),
    "optimizers' breakdown": _Form("target,solved,failed,digits,evaluations,seconds", "target", r"^\d"),
    "optimizers' history": _Form("model,problem,start,repeat,evaluations,seconds,rss,digits", "start"),
}
_SHEETS = {"results", "pairs", "summary", "group means", "phases", "population", "legend", "how it was made"}
_SHEETS |= {"plots", "submodels", "site curves", "equation", "ratios"}
_SEPARATORS = ",\t;"  # the last is for a table that a spreadsheet has saved again
_OPENING = 1 << 16  # bytes, which hold our longest line of headings, or a workbook's list of sheets
_FEWEST_READINGS = 3  # that make a series
_LATER_FIGURE = re.compile(r"t(10|50|90)|.+_(se|lower|upper|deviation)")  # ours, though they may look like readings


def holds_only_results(path: Path, request: Request) -> bool:
    try:
        table = _likely_table(path, request)
    except OSError, ValueError, KeyError, zipfile.BadZipFile, pl.exceptions.PolarsError, pl.exceptions.PanicException:
        return False  # reading it will say what is wrong
    if table is None or (found := _form_of(table.columns)) is None:
        return False
    form, own = found
    if not table[form.column].str.contains(form.cells).fill_null(False).all():
        return False
    others = [name for name in table.columns if name not in own and not _LATER_FIGURE.fullmatch(name)]
    numeric = [name for name in others if _cells(table, name).str.contains(r"^-?\.?\d").any()]
    return not _has_readings_across(numeric) and not _has_readings_down(table, own, numeric)


def _form_of(headings: list[str]) -> tuple[_Form, list[str]] | None:
    """The kind of table, and the run of headings that shows it."""
    line = ",".join(heading.replace(",", " ") for heading in headings)
    for form in _FORMS.values():
        if run := re.search(f"(?<![^,])(?:{form.headings})(?![^,])", line):
            first = line.count(",", 0, run.start())
            return form, headings[first : first + run[0].count(",") + 1]
    return None


def _has_readings_across(numeric: list[str]) -> bool:
    """Whether results were joined to a row of readings, whose headings differ only in a number: 0 h, 1 h, 2 h."""
    alike = Counter(re.sub(r"[\d.,:]+", "0", name) for name in numeric)
    return max(alike.values(), default=0) >= _FEWEST_READINGS


def _has_readings_down(table: pl.DataFrame, own: list[str], numeric: list[str]) -> bool:
    """Whether results were joined to a long table, so that they repeat while a time and a reading go on."""
    distinct = _distinct_rows(table, own)
    if table.height < _FEWEST_READINGS * distinct:
        return False
    return sum(_distinct_rows(table, [*own, name]) > distinct for name in numeric) >= 2


def _cells(table: pl.DataFrame, heading: str) -> pl.Series:
    """With the heading in quotes, or polars would take one like ^a.*$ for a pattern."""
    return table[heading].alias(repr(heading))


def _distinct_rows(table: pl.DataFrame, headings: list[str]) -> int:
    return pl.DataFrame([_cells(table, heading) for heading in headings]).n_unique()


def _likely_table(path: Path, request: Request) -> pl.DataFrame | None:
    """The file's table, as text. Only the opening is read of one whose headings or sheets are not ours."""
    request.check_size(path.stat().st_size)
    with path.open("rb") as file:
        opening = file.readline(_OPENING)
    if opening.startswith(b"PK\x03\x04"):
        return _first_sheet(path, request) if _has_only_our_sheets(path) else None
    if opening.startswith(b"PAR1"):
        return _parquet_table(path, request)
    line = opening.decode("utf-8-sig", "replace").rstrip().replace('"', "")
    separator = next((each for each in _SEPARATORS if _form_of(line.split(each))), None)
    if separator is None:
        return None
    return pl.read_csv(path.read_bytes(), separator=separator, infer_schema=False, encoding="utf8-lossy")


def _parquet_table(path: Path, request: Request) -> pl.DataFrame | None:
    with path.open("rb") as file:
        lazy = pl.scan_parquet(file)
        headings = lazy.collect_schema().names()
        if not _form_of(headings):
            return None
        request.check_cells(lazy.select(pl.len()).collect().item() * len(headings))
        return lazy.cast(pl.String).collect()


def _has_only_our_sheets(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive, archive.open("xl/workbook.xml") as listing:
        names = re.findall(r'<sheet [^>]*?\bname="([^"]*)"', listing.read(_OPENING).decode("utf-8", "replace"))
    return names[:1] == ["results"] and _SHEETS.issuperset(names)


def _first_sheet(path: Path, request: Request) -> pl.DataFrame | None:
    for grid in workbook_grids(path.read_bytes(), replace(request, sheets=["results"])):
        rows = np.arange(1, len(grid.kinds))
        return pl.DataFrame([grid.take(rows, k).alias(heading) for k, heading in enumerate(grid.texts(0))])
    return None
