"""`Dataset`: many series, with their names, groups and notes."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError
from ..pickling import FORMAT, check_format, public
from .rows import Indices, Rows

# In plain values, for pickles: the name of a polars type, its arguments, and the labels that were spelt otherwise.
type LabelType = tuple[str, tuple[Any, ...], dict[str, str]]
type LabelTypes = Mapping[str, LabelType]

TEXT: LabelType = ("String", (), {})
_POSITIONS: LabelTypes = {"id": ("Int64", (), {})}
_ROWS = ("t", "y", "sigma", "limits")  # the attributes that have an entry for each reading
_NOTES_AT_EACH_END, _LONGEST_NOTE = 7, 320  # that are shown, and characters of each


@public
class Dataset:
    """Series ready to fit, as `fastgrowth.read` returns them.

    Attributes
    ----------
    t, y
        ``t[i]`` and ``y[i]`` are the times and the readings of series i.
    ids : array of str
        Each series' name. `named` is False if they are only positions.
    groups : dict
        Each grouping column, as text with an entry for each series.
    constants : dict
        The same for a long table's other columns that are the same throughout each series, such as a tree's site.
    clashes : dict
        For each column that is not the same throughout, words that name a series in which it differs.
    label_types : dict
        A record of the type that each group or constant was read with, for tables with ``typed=True``.
    sigma : optional
        ``sigma[i]`` has each reading's uncertainty.
    limits : optional
        For a cell such as ``<100``, ``y[i]`` is NaN and ``limits[i]`` has the limit: in its first column if the reading
        is under it, and in its second if it is over.
    blanks : array of bool, optional
        The wells that a plate map calls blank.
    blank_levels : array, optional
        For each series, what its blanks read. They were subtracted if a map marked them, and otherwise not.
    time_unit, time_name, value_name, species
        What the file calls things.
    time_format : str, optional
        How the times were written, if the caller said so.
    source : str
        The name of the file, without its folder, or "" if there is none.
    notes : list of str
        Every guess made in reading, and every cell set aside. One that holds for several files comes once.

    Examples
    --------
    >>> data = fg.example("yeast")
    >>> len(data), data.y[0][:3].tolist()
    (1, [9.6, 18.3, 29.0])
    """

    def __init__(
        self,
        t: Rows,
        y: Rows,
        *,
        ids: Sequence[str] | np.ndarray | None = None,
        groups: Mapping[str, np.ndarray] | None = None,
        sigma: Rows | None = None,
        time_unit: str | None = None,
        time_name: str = "time",
        value_name: str = "size",
        species: Sequence[str] = (),
        notes: Sequence[str] = (),
        blanks: np.ndarray | None = None,
        constants: Mapping[str, np.ndarray] | None = None,
        limits: Rows | None = None,
        source: str = "",
        blank_levels: np.ndarray | None = None,
        label_types: LabelTypes | None = None,
        time_format: str | None = None,
        clashes: Mapping[str, str] | None = None,
    ) -> None:
        if not (isinstance(t, Rows) and isinstance(y, Rows)):
            raise InputError(
                "a Dataset is not made from arrays. Give them to fg.fit(t, y), or give fg.read a file or a data frame, "
                "which also keeps names and groups."
            )
        self.t, self.y, self.sigma, self.limits = t, y, sigma, limits
        self.source, self.time_format = source, time_format
        self.named = ids is not None
        if ids is not None:
            self.ids = np.asarray(ids, dtype=object)
        self.groups, self.blanks, self.blank_levels = dict(groups or {}), blanks, blank_levels
        self.constants, self.clashes = dict(constants or {}), dict(clashes or {})
        self.label_types = dict(label_types or ({} if self.named else _POSITIONS))
        self.species, self.notes = tuple(species), list(notes)
        self.time_unit, self.time_name, self.value_name = time_unit, time_name, value_name

    def __len__(self) -> int:
        return self.y.count

    @cached_property
    def ids(self) -> np.ndarray:
        """Each series' name, or else its position as text."""
        return np.arange(len(self)).astype(str).astype(object)

    def __repr__(self) -> str:
        lengths = self.y.lengths if len(self) else np.zeros(1, int)
        points = " to ".join(str(n) for n in sorted({lengths.min(), lengths.max()}))
        unit = f" ({self.time_unit})" if self.time_unit else ""
        head = f"{len(self)} series of {self.value_name} against {self.time_name}{unit}, {points} points each"
        return "\n".join([head, *(f"  note: {note}" for note in _screenful(self.notes))])

    def __getstate__(self) -> dict[str, Any]:
        arguments = _arguments(self)
        plain = {name: vars(x) for name, x in arguments.items() if isinstance(x, Rows)}
        return {"format": FORMAT, **arguments, **plain}

    def __setstate__(self, state: dict[str, Any]) -> None:
        arguments = check_format(state)
        rows: dict[str, Any] = {name: Rows(**arguments[name]) for name in _ROWS if arguments.get(name) is not None}
        Dataset.__init__(self, **(arguments | rows))


def _screenful(notes: list[str]) -> list[str]:
    """The last notes are about all the files together, and a note ends with its cure. So it is the middles that go."""
    if (hidden := len(notes) - 2 * _NOTES_AT_EACH_END) > 1:
        notes = [*notes[:_NOTES_AT_EACH_END], f"… and {hidden:,} more, in .notes", *notes[-_NOTES_AT_EACH_END:]]
    half = _LONGEST_NOTE // 2
    return [note if len(note) <= _LONGEST_NOTE else f"{note[:half]} … {note[-half:]}" for note in notes]


def _arguments(data: Dataset) -> dict[str, Any]:
    """What would make this dataset again."""
    names = [*_ROWS, "groups", "constants", "blanks", "blank_levels", "species", "notes", "source"]
    names += ["time_unit", "time_name", "value_name", "label_types", "time_format", "clashes"]
    return {name: getattr(data, name) for name in names} | {"ids": data.ids if data.named else None}


def replaced(data: Dataset, **changes: Any) -> Dataset:
    """A dataset like this one, with some of the arguments of `Dataset` changed."""
    return Dataset(**(_arguments(data) | changes))


def subset(data: Dataset, which: Indices) -> Dataset:
    """Some of the series. Each keeps its id."""
    return replaced(
        data,
        t=data.t.take(which),
        y=data.y.take(which),
        sigma=None if data.sigma is None else data.sigma.take(which),
        limits=None if data.limits is None else data.limits.take(which),
        ids=data.ids[which] if data.named else which.astype(str),
        blanks=None if data.blanks is None else data.blanks[which],
        blank_levels=None if data.blank_levels is None else data.blank_levels[which],
        groups={name: column[which] for name, column in data.groups.items()},
        constants={name: column[which] for name, column in data.constants.items()},
    )


def is_blank(data: Dataset) -> np.ndarray:
    return np.zeros(len(data), bool) if data.blanks is None else data.blanks
