"""Groups of options that several commands share, and the parsing of their text."""

import contextlib
import dataclasses
import glob
import importlib
import math
import os
import runpy
import sys
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

lazy import joblib
lazy import numpy as np

from ..errors import InputError, unknown
from ..limits import RESAMPLES
from ..paths import as_path
from .declaring import Arguments, option
from .terminal import warn_of_repeats


def with_read_interval(words: list[str]) -> list[str]:
    """--interval names a kind of confidence interval. Before a duration, it can only mean the time between reads."""
    meant = list(words)
    for k, word in enumerate(words):
        flag, _, given = word.partition("=")
        if flag == "--interval" and (given or "".join(words[k + 1 : k + 2]))[:1].isdigit():
            meant[k] = word.replace("--interval", "--read-interval", 1)
    return meant


def listed(given: list[str] | None) -> list[str]:
    """Items given by repeating an option, or with commas between them."""
    return [item.strip() for text in given or () for item in text.split(",") if item.strip()]


def number(flag: str, text: str, wanted: str = "a number") -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{flag} needs {wanted}, not {text!r}.") from None


def grid(flag: str, text: str, check_count: Callable[[int], None]) -> np.ndarray:
    """FIRST:LAST:STEP, or a list. `check_count` may refuse so many numbers before they take any memory."""
    if ":" not in text and (items := listed([text])):
        check_count(len(items))
        return np.array([number(flag, item) for item in items])
    ends = [number(flag, item) for item in text.split(":")]
    if len(ends) != 3 or not (ends[2] > 0 and 0 <= (ends[1] - ends[0]) / ends[2] < math.inf):
        raise InputError(f"{flag} {text} must be FIRST:LAST:STEP, finite and rising.")
    count = int((ends[1] - ends[0]) / ends[2] + 1e-9) + 1
    check_count(count)
    return ends[0] + ends[2] * np.arange(count)


def pair(flag: str, text: str) -> tuple[float | None, float | None]:
    low, colon, high = text.partition(":")
    if not colon:
        raise InputError(f"{flag} needs NAME=LOW:HIGH, not {text!r}. Leave one side empty for no bound.")
    return number(flag, low) if low.strip() else None, number(flag, high) if high.strip() else None


def assignments(flag: str, given: list[str] | None, parse: Callable[[str, str], Any] = number) -> dict[str, Any]:
    result: dict[str, Any] = {}
    typed: dict[str, list[str]] = {}
    for item in listed(given):
        name, equals, text = item.partition("=")
        if not equals:
            raise InputError(f"{flag} needs NAME=VALUE, not {item!r}.")
        name, value = name.strip(), parse(flag, text)
        if name not in result or result[name] != value:
            typed.setdefault(name, []).append(text.strip())
        result[name] = value
    for name, texts in typed.items():
        warn_of_repeats(f"{flag} {name}", texts)
    return result


def one_file(typed: str | Path) -> Path:
    """Where one file is wanted, a pattern may stand for it, since Windows' shells expand none."""
    path = as_path(typed)
    matches = [] if os.path.lexists(path) else sorted(glob.glob(str(path)))
    if len(matches) > 1:
        raise InputError(f"{typed} matches {len(matches):,} files, such as {matches[0]} and {matches[1]}. Name one.")
    return Path(matches[0]) if matches else path


def defined_in_file(reference: str) -> Any:
    """The thing that `file.py:name` or `module:name` stands for. Any other text is returned as it is."""
    file, colon, name = reference.rpartition(":")
    if reference.endswith(".py"):
        raise InputError(f"say which function in {reference!r} is meant, as in {reference}:name.")
    if not colon:
        return reference
    path = as_path(file)
    is_module = not path.is_file() and path.suffix != ".py" and all(map(str.isidentifier, file.split(".")))
    if not is_module and not path.is_file():
        raise InputError(f"there is no file {file!r}. Check the path.")
    sys.path.insert(0, str(path.resolve().parent))  # as when the file is run, or with `python -m`
    try:
        names = vars(importlib.import_module(file)) if is_module else runpy.run_path(str(path))
    except InputError:
        raise
    except Exception as error:
        lines = [each.lineno for each in traceback.extract_tb(error.__traceback__) if each.filename == str(path)]
        where = f", line {lines[-1]}" if lines else ""
        raise InputError(f"cannot run {file}{where}: {type(error).__name__}: {error}") from None
    if name not in names:
        raise unknown(f"in {file}, the name", name, [each for each in names if not each.startswith("_")])
    return names[name]


Model = Annotated[
    str, option("A name from `fastgrowth models`, or your own as file.py:name.", "NAME", shows_default=True)
]
Out = Annotated[Path | None, option("Write to this .csv, .tsv, .parquet, .json or .xlsx file, not to stdout.", "FILE")]
Level = Annotated[float, option("The confidence level. By default 0.95.", "X")]
T0 = Annotated[float | None, option("The time at which x0 stands. By default each series' first.", "TIME")]


Files = Annotated[
    list[str],
    Arguments(
        "FILE is a table, an instrument's export, a folder or a pattern of them, or - for standard input.", "FILE..."
    ),
]


@dataclasses.dataclass
class Reading:
    time: Annotated[str | None, option("The column of times.", "COLUMN")] = None
    diameter: Annotated[str | None, option("The column of diameters, for a law such as naslund.", "COLUMN")] = None
    value: Annotated[list[str] | None, option("The column of readings. Give two for two species.", "COLUMN")] = None
    by: Annotated[list[str] | None, option("The columns that tell series apart.", "COLUMNS")] = None
    skip: Annotated[list[str] | None, option("Columns or rows that are no series.", "NAMES")] = None
    species: Annotated[str | None, option("The column that names the species.", "COLUMN")] = None
    sigma: Annotated[str | None, option("The column of each reading's uncertainty.", "COLUMN")] = None
    layout: Annotated[Path | None, option("A plate map. Its blanks are subtracted.", "FILE")] = None
    plate_labels: Annotated[Path | None, option("A table of labels, with a row for each plate.", "FILE")] = None
    name_pattern: Annotated[str | None, option("Labels in the files' names: '{date}_{medium}.csv'.", "TEXT")] = None
    blank: Annotated[list[str] | None, option("The labels or wells to subtract as blanks.", "LABELS")] = None
    pool: Annotated[list[str] | None, option("Fit as one the series that agree in these columns.", "COLUMNS")] = None
    channel: Annotated[str | None, option("The channel. By default the density nearest 600 nm.", "NAME")] = None
    sheet: Annotated[list[str] | None, option("Read this sheet alone. May be given again.", "NAME")] = None
    read_interval: Annotated[str | None, option("The time between reads. Also --interval '10 min'.", "TIME")] = None
    time_format: Annotated[str | None, option("Times are written as mm:ss, unix, excel or a unit.", "FORM")] = None
    time_unit: Annotated[str | None, option("s, min, h, d, week, month or year.", "UNIT")] = None
    orientation: Annotated[str | None, option("Whether time runs down or across.", "WAY")] = None
    decimal: Annotated[str | None, option("The decimal mark: . or ,", "MARK")] = None
    day_first: Annotated[bool | None, option("The order in dates.", None, "--day-first/--month-first")] = None
    encoding: Annotated[str | None, option("The text's encoding, such as cp1250.", "NAME")] = None
    audit: Annotated[bool | None, option("Refuse a doubtful reading (the default).", None, "--audit/--no-audit")] = None
    max_bytes: Annotated[int | None, option("The limit on a file's size, packed or unpacked.", "N")] = None
    max_cells: Annotated[int | None, option("The limit on a file's cells.", "N")] = None

    def __post_init__(self) -> None:
        self.layout = self.layout and one_file(self.layout)
        self.plate_labels = self.plate_labels and one_file(self.plate_labels)

    def keywords(self) -> dict[str, Any]:
        lists = {"by": self.by, "skip": self.skip, "pool": self.pool, "blank": self.blank}
        parsed = {name: listed(given) for name, given in lists.items() if given}
        given = vars(self) | parsed | {"interval": self.read_interval, "read_interval": None}
        return {name: x for name, x in given.items() if x is not None}


_KINDS = (
    "What to resample: auto (the default) suits each series' noise. "
    "Or residual, wild, case, block, scaled_block, count."
)
_METHODS = "studentized (the default), percentile or bca. Or profile, for likelihood limits with no --bootstrap."


@dataclasses.dataclass
class Resampling:
    bootstrap: Annotated[int | None, option("Add intervals from this many resamples, such as 999.", "N")] = None
    kind: Annotated[str, option(_KINDS, "NAME")] = "auto"
    interval: Annotated[str, option(_METHODS, "NAME")] = "studentized"
    level: Level = 0.95
    max_resamples: Annotated[int | None, option(RESAMPLES.help, "N")] = None

    def keywords(self) -> dict[str, Any]:
        renamed = {"bootstrap": "n", "interval": "method"}
        return {renamed.get(name, name): x for name, x in vars(self).items()}


@dataclasses.dataclass
class Spreading:
    jobs: Annotated[int | None, option("How many cores to use. By default, all.", "N")] = None
    scheduler: Annotated[str | None, option("Run on the Dask cluster with this scheduler.", "ADDRESS")] = None
    progress: Annotated[bool | None, option("Whether to show a bar. By default, for long runs in a terminal.")] = None

    def keywords(self) -> dict[str, Any]:
        return {"n_jobs": self.jobs, "progress": self.progress}

    @contextlib.contextmanager
    def backend(self) -> Iterator[None]:
        if self.scheduler is None:
            yield
            return
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask. Install fastgrowth[dask].") from None
        try:
            client = Client(self.scheduler, timeout=10)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {self.scheduler!r} ({error}). Check the address.") from None
        with client, joblib.parallel_config(backend="dask", wait_for_workers_timeout=300):
            yield
