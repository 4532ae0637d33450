"""A model that was saved, and its predictions for a table."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
lazy import polars

from ..errors import InputError, one_of
from ..fitting.diameters import check_suits, refusal
from ..fitting.solution import Solution
from ..intervals.bootstrap.run import check_level
from ..pickling import public
from ..series.arrays import numbers
from ..series.groups import as_number
from ..series.workers import Parallelism
from .face import Face, record_of
lazy from ..output import listings
lazy from ..output.files import check_target, replacing, write_table
lazy from ..output.text import text_table
lazy from ..reading.cells.times import TIME_FORMATS
lazy from ..reading.files.frames import is_frame, is_pandas
lazy from ..reading.files.sources import blaming
lazy from ..reading.listing import is_long, listing_of
lazy from ..reading.request import Request, option
lazy from ..storage.models import document, plain, predicting

_ROWS_SHOWN, _REMARKS_SHOWN = 10, 5


@public
class SavedModel:
    """A fitted model without its readings, as `fastgrowth.load` returns it.

    Examples
    --------
    >>> fg.fit(fg.example("yeast")).save("model.json")
    >>> fg.load("model.json").model
    'logistic'
    """

    def __init__(self, record: document.SavedModel) -> None:
        self._record = record

    @property
    def model(self) -> str:
        """The name of the law."""
        return self._record.plan.model.name

    def predict(
        self,
        table: Any,
        *,
        level: float = 0.95,
        base_age: float | None = None,
        baseline: float | None = None,
        time: str | None = None,
        diameter: str | None = None,
        value: str | None = None,
        by: str | Sequence[str] | None = None,
        sheet: str | None = None,
        time_format: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        n_jobs: int | None = None,
    ) -> Predictions:
        """A table's own rows, each with a prediction and the limits of a new reading.

        A series is fitted to whatever readings the table has for it. One with none gets its saved curve, or else its
        plot's or the population's.

        Parameters
        ----------
        table : path, open file, frame or dict
            One reading to a row, under the headings that were fitted. The readings may be missing, and so may their
            column.
        level : float
            The share of new readings that the limits should hold.
        base_age : float, optional
            Adds `site_index`, each curve's size at this age. By default the fit's own, if it had one.
        baseline : float, optional
            What the table's blanks read, in place of the baselines that were saved.
        time, diameter, value : str, optional
            The table's columns of times or diameters, and of readings, if they are headed otherwise than in the fit.
        by : str or list of str, optional
            The columns that tell the series apart, likewise. With ``[]``, the table is one series.
        sheet, time_format, decimal, encoding : str, optional
            As for `read`.
        n_jobs : int, optional
            As for `fit`.

        Returns
        -------
        Predictions

        Examples
        --------
        >>> fg.fit([0, 2, 4, 6, 8, 10, 12], [0.02, 0.07, 0.22, 0.52, 0.80, 0.94, 0.98]).save("model.json")
        >>> fg.load("model.json").predict({"time": [5, 7]}).predicted.round(2).tolist()
        [0.36, 0.68]
        """
        check_level(level)
        model = self._record
        law = model.plan.model
        check_suits(law, {"base_age": base_age, "baseline": baseline})
        if time_format and not law.is_time_course:
            raise refusal(law, option("time_format"))
        if diameter and law.is_time_course:
            raise InputError(f"{law.name} is a law of time, so name its column with {option('time')}.")
        request = Request(
            against=law.against,
            time=diameter or time or model.series.data.time_name,
            value=[value] if value else [],
            by=None if by is None else [by] if isinstance(by, str) else list(by),
            sheets=[sheet] if sheet else [],
            time_format=time_format and one_of("time_format", time_format, TIME_FORMATS),
            decimal=decimal and one_of("decimal", decimal, (".", ",")),
            encoding=encoding,
        )
        age = _one_number("base_age", model.plan.options.base_age if base_age is None else base_age)
        asked = predicting.Asked(level, age, _one_number("baseline", baseline), Parallelism(n_jobs, None))
        with blaming("the table" if isinstance(table, Mapping) else table):
            return Predictions(predicting.predict_rows(model, listing_of(table, request), asked), table)

    def __reduce__(self) -> tuple[Any, ...]:
        return _opened, (self._record.document, self._record.plan.model)

    def __repr__(self) -> str:
        model, data = self._record, self._record.series.data
        unit = f" ({data.time_unit})" if data.time_unit else ""
        by = f", by {', '.join(model.labels)}" if model.labels else ""
        needs = f", with {', '.join(model.covariates)}" if model.covariates else ""
        return (
            f"{self.model}, a {model.document['fit']} fit of {len(data):,} series: "
            f"{data.value_name} against {data.time_name}{unit}{by}{needs}\n{model.document['law']['description']}"
        )


def _one_number(name: str, given: Any) -> float | None:
    if given is None:
        return None
    values = numbers(name, given)
    if values.ndim or not np.isfinite(values):
        raise InputError(f"{name} must be one finite number, not {given!r}.")
    return float(values)


@public
class Predictions(Face["predicting.Predicted"]):
    """A table's own rows with their predictions. docs/results.md describes the added columns, which are attributes.

    Examples
    --------
    >>> fit = fg.fit([0, 2, 4, 6, 8, 10, 12], [0.02, 0.07, 0.22, 0.52, 0.80, 0.94, 0.98])
    >>> fit.predict({"time": [5, 7]}).to_polars().columns
    ['time', 'predicted', 'lower', 'upper', 'basis', 'prediction_note']
    """

    def __init__(self, record: predicting.Predicted, source: Any) -> None:
        self._record, self.notes = record, record.notes
        self._frame = source.copy() if is_pandas(source) else None
        vars(self).update(record.columns)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def __len__(self) -> int:
        return self._record.cells.height

    def to_polars(self, *, derived: bool = False, typed: bool = False) -> polars.DataFrame:
        """The rows as a polars table. A file's column is of numbers only if that changes none of its cells."""
        record = self._record
        cells = record.cells if record.measured is None else listings.with_numbers(record.cells, record.measured)
        return listings.extended(cells, record.columns, typed)

    def to_pandas(self, *, derived: bool = False, typed: bool = False) -> Any:
        """The same for pandas. A pandas frame that was given keeps its index and its types."""
        if self._frame is None:
            return listings.as_pandas(self.to_polars())
        return self._frame.assign(**listings.renamed(self._record.columns, list(self._frame.columns)))

    def write(self, path: str | os.PathLike[str], *, derived: bool = False, typed: bool = False) -> None:
        """Save the rows as .csv, .tsv, .parquet, .json or .xlsx."""
        is_text = check_target(path).suffix.lower() in (".csv", ".tsv")
        write_table(as_written(self) if is_text else self.to_polars(typed=typed), path)

    def __repr__(self) -> str:
        head = as_written(self).head(_ROWS_SHOWN)
        shown = {each.name: ["" if x is None else x for x in each] for each in head[:, :-1]}
        return "\n".join([text_table(shown, len(self)), *summary_of(self)])


def as_written(predictions: Predictions) -> polars.DataFrame:
    """With a file's cells as the text that they were."""
    record = record_of(predictions)
    return listings.extended(record.cells, record.columns, typed=False)


def summary_of(predictions: Predictions) -> list[str]:
    record = record_of(predictions)
    bases = ", ".join(f"{count:,} {basis}" for basis, count in Counter(record.columns["basis"]).most_common())
    remarks = Counter(filter(None, record.columns["prediction_note"])).most_common()
    lines = [
        f"{len(predictions):,} row(s), with {record.level * 100:g}% limits of a new reading. Basis: {bases or '–'}."
    ]
    lines += [f"  note: {note}" for note in record.notes]
    lines += [f"  {count:,} row(s): {remark}" for remark, count in remarks[:_REMARKS_SHOWN]]
    if rest := sum(count for _, count in remarks[_REMARKS_SHOWN:]):
        lines.append(f"  {rest:,} more row(s) have a prediction_note.")
    return lines


def save_model(solution: Solution, path: str | os.PathLike[str]) -> None:
    target, text = check_target(path, (".json",)), plain.indented(document.sealed(document.to_plain(solution)))
    with replacing(target) as file:
        file.write(text.encode("utf-8", "backslashreplace"))


def is_table(given: Any, solution: Solution, options: Mapping[str, Any]) -> bool:
    """A frame of numbers may also be a row of times for each series. No column is then called as the times are."""
    if isinstance(given, int | float | list | tuple | np.ndarray):
        if options:
            raise InputError(f"{', '.join(options)} goes with a table, and not with bare times. For limits, use band.")
        return False
    if is_frame(given):
        return bool(options) or is_long(given, solution.data.time_name)
    is_path = isinstance(given, os.PathLike) or (isinstance(given, str) and np.isnan(as_number(given)))
    return is_path or bool(options) or isinstance(given, Mapping) or hasattr(given, "read")


def predict_table(solution: Solution, table: Any, keywords: Mapping[str, Any]) -> Predictions:
    """By way of what the file would hold, so that a fit and its file cannot differ."""
    return _opened(document.to_plain(solution), solution.plan.model).predict(table, **keywords)


@public
def _opened(entries: dict[str, Any], law: Any) -> SavedModel:
    return SavedModel(document.from_plain(entries, law))
