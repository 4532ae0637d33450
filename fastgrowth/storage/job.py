"""A job over many files: find what is missing or stale, run a task for each file, and check the whole."""

import dataclasses
import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from ..errors import InputError
from ..models.against import Against
from ..reading.request import FROM_EARLIEST_DATE, option, some
from ..series.dataset import Dataset
from ..series.groups import all_columns
from ..series.workers import Parallelism, Workers
from .folder import Folder, stale_twin
from .repeats import Repeat, repeats_in
from .results import Record, record_in, save, schema_in, table_in
from .schemas import packed, spellings_in, unpacked, widened, widest_schema
from .sources import Stamp
from .warned import listening

# From a file and its name in the job to its series and their results. It must pickle, and raises InputError.
type Analysis = Callable[[Path, str], tuple[Dataset, pl.DataFrame]]

_SECONDS_FOR_A_FILE = 0.05  # at least, to judge whether workers repay their start
_MOST_NOTES, _NOTES_SHOWN = 1000, 20  # from reading, of a file and of the job
_OWN_DATES = "Time counts from each file's own earliest date, so t50 and its kin do not compare between files."


@dataclasses.dataclass(repr=False)
class Outcome:
    """What `fit_files` did. Its docstring describes the fields."""

    out: Path
    fitted: int = 0
    kept: int = 0
    failed: dict[str, str] = dataclasses.field(default_factory=dict)
    stale: list[str] = dataclasses.field(default_factory=list)
    statuses: dict[str, int] = dataclasses.field(default_factory=dict)
    notes: list[str] = dataclasses.field(default_factory=list)

    def __repr__(self) -> str:
        statuses = ", ".join(f"{count:,} {status}" for status, count in self.statuses.items())
        lines = [
            f"{self.fitted:,} file(s) fitted, {self.kept:,} already done, {len(self.failed):,} failed",
            f"{sum(self.statuses.values()):,} series in {self.out}: {statuses}",
        ]
        lines += [f"  note: {note}" for note in self.notes[:_NOTES_SHOWN]]
        if (more := len(self.notes) - _NOTES_SHOWN) > 0:
            lines.append(f"  and {more:,} more, in `notes`. `fastgrowth inspect FILE` shows all of one file's.")
        return "\n".join(lines)


class _Tally:
    """Texts that many files may have in common, each with a count of those files and the first of them."""

    def __init__(self) -> None:
        self.counts, self._first = Counter[str](), dict[str, str]()

    def add(self, source: str, texts: list[str]) -> None:
        for text in texts:
            if text in self.counts or len(self.counts) < _MOST_NOTES:
                self.counts[text] += 1
                self._first.setdefault(text, source)

    def lines(self) -> list[str]:
        return [
            f"In {self._first[text]}{f' and {count - 1:,} more' if count > 1 else ''}: {text}"
            for text, count in self.counts.most_common()
        ]


class _Task(NamedTuple):
    analysis: Analysis
    against: Against
    source: str
    path: Path
    result: Path
    settings: str


@dataclasses.dataclass
class Job:
    files: Mapping[str, Path]
    folder: Folder
    analysis: Analysis
    against: Against
    running: Parallelism

    def __post_init__(self) -> None:
        self.outcome = Outcome(self.folder.path)
        self.warned: list[str] = []  # of all the results, whichever run made them
        self._dated_files = 0
        self._workers = Workers(self.running, len(self.files) * _SECONDS_FOR_A_FILE)

    def run(self, redo: bool) -> None:
        self.folder.open(redo)
        current, stale = self._sort_out()
        missing = [source for source in self.files if source not in current]
        self._fit(missing)
        self._give_one_schema()
        self.outcome.kept = len(self._done) - self.outcome.fitted
        self.outcome.stale = sorted(stale.difference(self._done))
        self._sum_up()

    @property
    def _done(self) -> list[str]:
        return [source for source in self.files if source not in self.outcome.failed]

    def _sort_out(self) -> tuple[set[str], set[str]]:
        """The sources whose results hold, and the others. Those are retired first, as the job may be cut short."""
        current, stale = set(), set()
        for record in self.folder.records():
            if record.source in self.files and record.stamp.holds_for(self.files[record.source]):
                current.add(record.source)
            else:
                stale.add(record.source)
                self.folder.retire(record.source)
        return current, stale

    def _fit(self, sources: list[str]) -> None:
        if not sources:
            return
        for source in sources:
            if kept := self.folder.clear_place(source):
                self.outcome.notes.append(f"The result of {source} was damaged or edited, and is now {kept}.")
        tasks = (
            _Task(
                self.analysis,
                self.against,
                source,
                self.files[source],
                self.folder.result_of(source),
                self.folder.digest,
            )
            for source in sources
        )
        for source, error in zip(sources, self._workers.map(_fit_one, tasks, [1] * len(sources), "files"), strict=True):
            if error:
                self.outcome.failed[source] = error
            else:
                self.outcome.fitted += 1

    def _record(self, source: str) -> Record:
        record = record_in(self.folder.result_of(source))
        if record is None or record.settings != self.folder.digest:
            raise InputError(
                f"the result of {source} is not in {str(self.folder.path)!r}. Every worker must see that folder under "
                "that path, and only one job at a time may write there."
            )
        return record

    def _give_one_schema(self) -> None:
        """A column such as n_censored comes from some files only, and a key may be a number here and text there."""
        schemas = dict.fromkeys(self._record(source).own_schema for source in self._done)
        widest = widest_schema(map(unpacked, schemas))
        unlike = [source for source in self._done if schema_in(self.folder.result_of(source)) != widest]
        # Widening cannot always be undone, so what was widened to suit other files is made afresh.
        again = [source for source in unlike if self._record(source).is_widened]
        for source in again:
            self.folder.retire(source)
        self._fit(again)
        for source in (each for each in unlike if each not in self.outcome.failed):
            path = self.folder.result_of(source)
            if schema_in(path) != widest:
                record = self._record(source)
                save(widened(table_in(path), widest, record.spellings), record._replace(is_widened=True), path)

    def _sum_up(self) -> None:
        statuses, notes, warned, outcome = Counter[str](), _Tally(), _Tally(), self.outcome
        units = _Tally()
        for record in map(self._record, self._done):
            units.add(record.source, [record.time_unit or "no unit"])
            statuses.update(record.statuses)
            notes.add(record.source, [note for note in record.notes if note != FROM_EARLIEST_DATE])
            warned.add(record.source, record.warned)
            self._dated_files += FROM_EARLIEST_DATE in record.notes
        outcome.statuses = dict(statuses.most_common())
        self.warned = warned.lines()[:_NOTES_SHOWN]
        if len(units.counts) > 1:
            self.warned.append(
                f"the files' times are in different units, and so are their rates. {'. '.join(units.lines())}. "
                f"Give {option('time_unit')} to make them one."
            )
        if self._dated_files:
            outcome.notes.append(_OWN_DATES)
        if outcome.stale:
            outcome.notes.append(
                f"Gone, empty or failed, so their old results now end in .stale: {some(outcome.stale)}."
            )
        ours = set(map(self.folder.result_of, self._done))
        if others := [path.name for path in self.folder.tables() if path not in ours]:
            outcome.notes.append(f"In the folder, but no results of this job: {some(others)}.")
        outcome.notes += notes.lines()

    def check_repeats(self, names_are_unique: bool) -> None:
        """Refuse a series that lies in two files, and remark on a name that stands for a series in each."""
        repeats = repeats_in(self.folder, self._done, sum(self.outcome.statuses.values()), names_are_unique)
        if repeats is None:
            return
        kind, number, examples = repeats
        if kind is Repeat.CUT:
            raise InputError(
                f"{number:,} series lie(s) in more than one file, such as {examples}. Each part has its own row in "
                f"{str(self.folder.path)!r}, which is no fit of the whole. Put each series in one file, and run again. "
                f"If they are different series, tell them apart with {option('by')}, or give {option('per_file')}."
            )
        self.outcome.notes.insert(
            0, "Names that come in several files were kept as separate series: see the column file."
        )
        if kind is Repeat.DOUBTFUL or self._dated_files:  # dates all start again from 0, and so seem to overlap
            how = "come in several dated files" if self._dated_files else "begin in one file after they end in another"
            warnings.warn(
                f"{number:,} name(s) {how}, such as {examples}. If those are "
                f"parts of one run, each was fitted alone: put them in one file. If not, give {option('per_file')}.",
                stacklevel=3,
            )


def _fit_one(task: _Task) -> str | None:
    """Why the file has no result, if it has none. A result that cannot be written stops the job."""
    try:
        stamp = Stamp.of(task.path)
        with listening() as warned:
            data, table = task.analysis(task.path, task.source)
    except InputError as error:
        return str(error)
    except OSError as error:
        return f"{task.path}: {(error.strerror or str(error)).lower()}."
    except MemoryError:
        return f"{task.path}: out of memory. Split the file, or use fewer workers."
    except (Exception, pl.exceptions.PanicException) as error:  # one odd file must not hold up a thousand
        return f"{task.path}: {type(error).__name__}: {error}. That is a fault in fastgrowth: please report it."
    keys, statuses = table.columns[: len(data.groups) or 1], dict(table["status"].value_counts().sort("status").rows())
    table = _with_origin(table, data, task.source, task.against)
    record = Record(
        task.source,
        stamp,
        task.settings,
        keys,
        table.columns[-2:],
        statuses,
        data.notes[:_MOST_NOTES],
        packed(table),
        data.time_unit,
        warned,
        spellings_in(table, all_columns(data)),
    )
    save(table, record, task.result)
    stale_twin(task.result).unlink(missing_ok=True)
    return None


def _with_origin(table: pl.DataFrame, data: Dataset, source: str, against: Against) -> pl.DataFrame:
    """With the file of each series, and the times or diameters of its first and last reading there."""
    first, last = data.t.ends
    origin: dict[str, Any] = {
        "file": pl.repeat(source, len(table), eager=True),
        f"first_{against}": first,
        f"last_{against}": last,
    }
    for name, column in origin.items():
        while name in table.columns:
            name += "_"
        table = table.hstack([pl.Series(name, column)])
    return table
