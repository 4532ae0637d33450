"""What the caller asked of a reading, and the notes taken on the way."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ..errors import InputError
from ..models.against import Against

MAX_BYTES, MAX_CELLS = 1_000_000_000, 100_000_000
NO_AUDIT = "audit=False (--no-audit)"
FROM_EARLIEST_DATE = "Time counts from the earliest date of all, in series that began later too."
EVERY_WELL = 2000  # as the length of a list in a note
_MOST_NOTES = 1000  # that a new one is compared with
_WORKBOOK_CELL_COST = 10  # in cells of text, by time and by memory
_LINES_IN_THE_LARGEST = 50  # so one line may have this part of a file's limits. A line is split by one thread, whole.
_LONGEST_QUOTE = 40  # characters of a cell, in a message


@dataclass
class Request:
    """The options of `read`, which every stage may consult, and the notes that the stages leave."""

    time: str | None = None
    value: list[str] = field(default_factory=list)
    by: list[str] | None = None
    species: str | None = None
    sigma: str | None = None
    channel: str | None = None
    sheets: list[str] = field(default_factory=list)
    skip: list[str] = field(default_factory=list)
    interval: tuple[float, str] | None = None  # an amount and its unit
    time_format: str | None = None
    time_unit: str | None = None
    orientation: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    encoding: str | None = None
    audit: bool = True
    max_bytes: int = MAX_BYTES
    max_cells: int = MAX_CELLS
    pool: list[str] = field(default_factory=list, compare=False)  # it has no bearing on where the numbers are
    blank: list[str] = field(default_factory=list, compare=False)  # nor has this
    against: Against = Against.TIME  # what the column `time` holds
    unmerge: bool = False  # whether a workbook's merged cell stands in every cell that it covers
    usual_unit: str | None = None  # of the instrument's times, for a file that does not state it
    stated_step: float | None = None  # seconds between two reads, by the instrument's settings
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes[:_MOST_NOTES]:
            self.notes.append(text)

    def check_size(self, size: int, unpacked: bool = False) -> None:
        if size > self.max_bytes:
            what = "unpacks to" if unpacked else "has"
            raise InputError(f"it {what} over {self.max_bytes:,} bytes. If that is right, raise {option('max_bytes')}.")

    def check_cells(self, count: int, in_workbook: bool = False) -> None:
        most = self.most_workbook_cells if in_workbook else self.max_cells
        if count > most:
            cure = "Delete any stray cell far from the table, or raise" if in_workbook else "If that is right, raise"
            raise InputError(f"it spans {count:,} cells, over the limit of {most:,}. {cure} {option('max_cells')}.")

    @property
    def named(self) -> list[str]:
        """The columns that the caller gave a role."""
        return [*filter(None, [self.time, *self.value, *(self.by or ()), self.species, self.sigma, *self.pool])]

    @property
    def most_workbook_cells(self) -> int:
        return self.max_cells // _WORKBOOK_CELL_COST

    @property
    def longest_line(self) -> int:
        """In bytes."""
        return max(self.max_bytes, MAX_BYTES) // _LINES_IN_THE_LARGEST

    @property
    def widest_line(self) -> int:
        """In cells."""
        return max(self.max_cells, MAX_CELLS) // _LINES_IN_THE_LARGEST


def option(name: str) -> str:
    """An option as it is written in Python, and on the command line."""
    return f"{name}= (--{name.replace('_', '-')})"


def some(items: Iterable[object], most: int = 8) -> str:
    texts = [str(item) for item in items]
    shown = ", ".join(
        text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 1] + "…" for text in texts[:most]
    )
    return shown + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
