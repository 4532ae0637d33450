"""`fastgrowth.read`."""

import contextlib
import datetime
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..data import located
from ..errors import InputError, one_of
from ..models.against import Against
from ..series.dataset import Dataset, LabelTypes, replaced
from ..series.groups import all_columns
from ..series.workers import Parallelism
from .assembly.assemble import assemble
from .audit.result import check_result
from .cells.grid import Grid
from .cells.names import UNIT_OF, UNITS, folded
from .cells.times import TIME_FORMATS, parse_interval
from .files.frames import stated_types, with_pandas_types
from .files.partitions import Partitioned, as_one_table
from .files.sources import blaming, grids_of, name_of, unfolded
from .inventory import of_trees
from .label_types import settled
from .line import name_of_all, readings_of_all, short_names
from .maps.blanks import less_named_blanks, with_unused_blanks
from .maps.file_names import NamePattern
from .request import MAX_BYTES, MAX_CELLS, Request, some
lazy from .maps.plate_map import with_map
lazy from .maps.pooling import pooled
lazy from .maps.whole_plates import with_file_names, with_plate_table

Names = str | Sequence[str] | None


def read(
    source: Any,
    *,
    time: str | None = None,
    diameter: str | bool | None = None,
    value: Names = None,
    by: Names = None,
    skip: Names = None,
    species: str | None = None,
    sigma: str | None = None,
    channel: str | int | None = None,
    sheet: Names = None,
    layout: Any = None,
    plate_labels: Any = None,
    name_pattern: str | None = None,
    blank: Names = None,
    pool: Names = None,
    interval: str | datetime.timedelta | None = None,
    time_format: str | None = None,
    time_unit: str | None = None,
    orientation: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    audit: bool = True,
    max_bytes: int = MAX_BYTES,
    max_cells: int = MAX_CELLS,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Dataset:
    """Read series from a file as it was saved.

    No option is needed where the file leaves no doubt. Where it does, the error names the option that settles it.
    Columns are named in any case, and with or without a unit in brackets.

    Parameters
    ----------
    source : path, open file, frame, or list of these
        A CSV, text, XML, xlsx, xls, ods or Parquet file, a folder of such files, a pattern such as "runs/*.csv",
        "-" for standard input, a pandas or polars frame, or a pyarrow Table. A file may be packed by gzip. Files that
        each hold a single read, dated in their headers or names, are one run. Parquet in Hive's style is one table,
        with a column for each partition. A LazyFrame is collected whole.
    time : str, optional
        The column of times.
    diameter : str or True, optional
        In place of `time`, for the heights of trees against their diameters: the column, or True to go by its heading.
        Headings such as h and plot then give `value` and `by`.
    value : str or list of str, optional
        The column of readings. Several are several species.
    by : str or list of str, optional
        The columns that tell the series apart. With ``[]``, no column does.
    skip : str or list of str, optional
        Columns, or rows if time runs across, that are no series.
    species : str, optional
        The column that names each reading's species.
    sigma : str, optional
        The column of each reading's uncertainty.
    channel : str or int, optional
        The channel, by part of its name, or by its number if it has none. By default the density nearest 600 nm.
    sheet : str or list of str, optional
        The sheets to read. By default all but those that are hidden, or are summaries of another.
    layout : path, open file or frame, optional
        A plate map. Its labels join the series, and its blanks are subtracted.
    plate_labels : path, open file or frame, optional
        A table with a row for each plate, which a column Plate or File names. Its other columns label the whole plate.
    name_pattern : str, optional
        Labels in the files' names, as in "{date}_{medium}.csv". A * is any text, and "{date:10}" has ten characters.
    blank : str or list of str, optional
        The labels or wells to subtract as blanks, in place of those that a map calls so. "strain=LB" says which column.
    pool : str or list of str, optional
        Columns. Series that agree in them become one.
    interval : str or timedelta, optional
        The time between reads, such as "10 min", for a file that has no times. The first read is at 0.
    time_format : str, optional
        How the file's times are written: "mm:ss" or "h:mm" for those with one colon, and for plain numbers a unit,
        "unix" (seconds since 1970) or "excel" (days since 1900). It overrides the heading.
    time_unit : {"s", "min", "h", "d", "week", "month", "year"}, optional
        The unit to convert the times to. For times with no unit it only names theirs.
    orientation : {"down", "across"}, optional
        Which way time runs.
    decimal : {".", ","}, optional
        The decimal mark.
    day_first : bool, optional
        Whether 03/04 is in April.
    encoding : str, optional
        The text's code page, such as "cp1250".
    audit : bool, default True
        Whether to refuse a result that is not credible, such as a series whose time starts again.
    max_bytes : int, default 1,000,000,000
        The limit on a file's size, packed or unpacked.
    max_cells : int, default 100,000,000
        The limit on a file's cells. A workbook may have a tenth of it.
    n_jobs : int, optional
        The number of workers that read many files. By default all cores, or what `joblib.parallel_config` says.
    progress : bool, optional
        Whether to show a progress bar over many files. By default only in a terminal or a notebook, if it takes long.

    Returns
    -------
    Dataset
        The series. Its `notes` list every guess made, and every cell set aside.

    Raises
    ------
    InputError
        If the file cannot be read, or could be read in more than one way.

    Examples
    --------
    >>> import io
    >>> saved = "Time,Temp. [°C],A1,A2\\n0:00:00,37,0.05,0.04\\n0:30:00,37,0.09,0.08\\n1:00:00,37,0.2,0.15\\n"
    >>> data = fg.read(io.StringIO(saved))
    >>> data.ids.tolist(), data.t[0].tolist(), data.y[1].tolist()
    (['A1', 'A2'], [0.0, 0.5, 1.0], [0.04, 0.08, 0.15])
    """
    request = Request(
        time=time,
        value=_listed(value),
        by=None if by is None else _listed(by),
        skip=_listed(skip),
        species=species,
        sigma=sigma,
        channel=None if channel is None else str(channel),
        sheets=_listed(sheet),
        interval=None if interval is None else parse_interval(interval),
        time_format=_choice("time_format", _unit(time_format), TIME_FORMATS),
        time_unit=_choice("time_unit", _unit(time_unit), UNITS),
        orientation=_choice("orientation", orientation, ("down", "across")),
        decimal=_choice("decimal", decimal, (".", ",")),
        day_first=day_first,
        encoding=encoding,
        audit=audit,
        max_bytes=max_bytes,
        max_cells=max_cells,
        pool=_listed(pool),
        blank=_listed(blank),
    )
    request = of_trees(request, diameter)
    pattern = None if name_pattern is None else NamePattern.of(name_pattern)
    layout, plate_labels = located(layout), located(plate_labels)
    sources = _sources(source, [layout, plate_labels], request)
    with np.errstate(all="ignore"), _errors_in_words_of(request.against):
        data = _series(sources, request, Parallelism(n_jobs, progress))
        data = _labelled(data, sources, pattern, plate_labels, layout, request)
        data = with_unused_blanks(data, request)
    if pool:
        data = pooled(data, request.pool, request)
    notes = [request.against.worded(note) for note in request.notes]
    return replaced(data, notes=notes, source=_title(sources), time_format=request.time_format)


@contextlib.contextmanager
def _errors_in_words_of(against: Against) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.args = (against.worded(str(error)),)
        raise


def _title(sources: list[Any]) -> str:
    """The files' names, without their folders."""
    paths = [
        getattr(each, "name", each) if hasattr(each, "read") or isinstance(each, Partitioned) else each
        for each in sources
    ]
    files = [each for each in paths if isinstance(each, str | os.PathLike) and each not in ("-", "<stdin>")]
    names = [Path(name_of(each)).name for each in files]
    return some(names, 2) if names else ""


def _series(sources: list[Any], request: Request, running: Parallelism) -> Dataset:
    readings, types = readings_of_all(sources, request, running)
    data, written = assemble(readings, request)
    if request.audit and request.against is Against.TIME:  # trees are in no order, and on no plate
        with blaming(name_of_all(sources)):
            check_result(data, readings, written, request)
    return replaced(data, label_types=settled(all_columns(data), types))


def _labelled(
    data: Dataset, sources: list[Any], pattern: NamePattern | None, plates: Any, layout: Any, request: Request
) -> Dataset:
    """Whole plates come first, since a label `plate` that they get may choose their part of the map."""
    own, names = set(data.groups or ["id"]), short_names(sources)
    file = Path(names[0]).name
    if pattern:
        paths = dict(zip(names, map(_whole_path, sources), strict=True))
        data = _typed(with_file_names(data, pattern, paths, request), data, {})
    if plates is not None:
        data = _joined(data, plates, lambda grids: with_plate_table(data, grids, file, request), request)
    if layout is not None:
        of_plates = [name for name in data.groups if name not in own]
        return _joined(data, layout, lambda grids: with_map(data, grids, file, of_plates, request), request)
    return less_named_blanks(data, request) if request.blank else data


def _whole_path(source: Any) -> str:
    return name_of(os.path.abspath(source) if isinstance(source, str | os.PathLike) and source != "-" else source)


def _joined(data: Dataset, table: Any, join: Callable[[list[Grid]], Dataset], request: Request) -> Dataset:
    with blaming(table):
        grids = grids_of(table, replace(request, notes=[], unmerge=True, sheets=[]))
        labelled = join(grids)
    return _typed(labelled, data, with_pandas_types(stated_types(grids), table))


def _typed(labelled: Dataset, before: Dataset, stated: LabelTypes) -> Dataset:
    added = {name: labels for name, labels in labelled.groups.items() if labels is not before.groups.get(name)}
    return replaced(labelled, label_types=before.label_types | dict(settled(added, stated)))


def _sources(source: Any, maps: list[Any], request: Request) -> list[Any]:
    if isinstance(source, Partitioned):
        return [source]
    given = list(source) if isinstance(source, list | tuple) else [source]
    if not given:
        raise InputError("source is an empty list. Give at least one file.")
    given = list(map(located, given))
    files = [file for each in given for file in unfolded(each, maps, request)]
    table = as_one_table(files, given, request.named)
    return files if table is None else [table]


def _unit(spelling: str | None) -> str | None:
    return None if spelling is None else UNIT_OF.get(folded(str(spelling)), spelling)


def _choice(name: str, given: str | None, choices: Iterable[str]) -> str | None:
    return None if given is None else one_of(name, given, choices)


def _listed(names: Names) -> list[str]:
    if names is None:
        return []
    return [str(name) for name in names] if isinstance(names, list | tuple) else [str(names)]
