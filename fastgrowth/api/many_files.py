"""`fastgrowth.fit_files`."""

import inspect
import io
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from ..data import located
from ..errors import InputError, unknown
from ..fitting.options import OPTIONS
from ..intervals.bootstrap.run import check_bootstrap, check_level
from ..intervals.likelihood import check_has_parameters
from ..models import lookup
from ..models.catalogue import REQUESTS
from ..models.definition import Model
from ..output.frames import to_polars, with_types
from ..paths import as_path
from ..reading.files.partitions import as_one_table, partitions_of
from ..reading.files.sources import blaming, loaded, name_of
from ..reading.inventory import for_models
from ..reading.maps.file_names import NamePattern
from ..reading.read import read
from ..reading.request import Request, option, some
from ..series.dataset import Dataset
from ..series.workers import Parallelism
from ..storage.folder import Folder
from ..storage.job import Job, Outcome
from ..storage.settings import plain
from ..storage.sources import files_of
from ..version import __version__
from .face import Face
from .fitting import fit
from .profiling import profile as profile_of
from .quantities import check_quantities, worked_out
from .resampling import bootstrap as resample
lazy from ..intervals.quantities.quantity import Quantity

type Place = str | os.PathLike[str]

_ALONE: dict[str, Any] = {"n_jobs": 1, "progress": False}  # the files are spread over the workers, so a file is not
_MAPS = ("layout", "plate_labels")  # the options that are tables of labels
_LIMITS = ("max_bytes", "max_cells", "max_starts", "max_resamples")


def fit_files(
    source: Place | Sequence[Place],
    out: Place,
    model: str | Model = "logistic",
    *,
    bootstrap: int | Mapping[str, Any] | None = None,
    profile: float | None = None,
    derived: bool | None = None,
    quantities: Mapping[str, str] | None = None,
    per_file: bool = False,
    redo: bool = False,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Outcome:
    """Fit any number of files, each on its own, and write a Parquet file of results for each.

    Called again, it does only what is missing or has changed. docs/scale.md has the details.

    Parameters
    ----------
    source : path or list of paths
        Folders, which are searched to any depth, files, or patterns such as "data/*.csv".
    out : path
        The folder for the results. It is made if need be.
    model : str or Model
        As for `fit`.
    bootstrap : int or dict, optional
        Adds intervals from this many resamples. Or the arguments of `bootstrap`, as in ``{"n": 999, "level": 0.9}``.
    profile : float, optional
        Adds profile-likelihood limits at this level, such as 0.95, in place of a bootstrap.
    derived : bool, optional
        Whether to add the growth figures. By default only if an option, such as `time_to`, asks for one.
    quantities : dict, optional
        Formulas to add by name, as in ``{"rise": "t90 - t10"}``. Each gets an error, and an interval with `bootstrap`.
    per_file : bool
        Says that series in different files are different series, whatever their names.
    redo : bool
        Whether to replace results that were made with other options. By default that is an error.
    n_jobs, progress : optional
        As for `fit`. Each worker has one file at a time.
    **options : optional
        Those of `read` and of `fit`. With `shared`, `random` or `covariates`, each file is a population of its own.

    Returns
    -------
    Outcome
        `fitted` and `kept` count the files that were done now and before. `failed` has the reason for each file with no
        result, and `stale` lists those whose old result was set aside. `statuses` counts the series, and `notes` has
        the guesses made in reading.

    Raises
    ------
    InputError
        If a series lies in two files, or no file could be fitted.

    Examples
    --------
    >>> from pathlib import Path
    >>> Path("plates").mkdir()
    >>> _ = Path("plates/1.csv").write_text("time,A1\\n0,0.02\\n2,0.07\\n4,0.22\\n6,0.52\\n8,0.8\\n10,0.94\\n12,0.98")
    >>> fg.fit_files("plates", "results").fitted, fg.fit_files("plates", "results").fitted
    (1, 0)
    """
    analysis = _analysis(model, bootstrap, profile, derived, _formulas(quantities), options)
    folder = Folder(Path(os.path.abspath(as_path(out))), analysis.settings())
    files, left_out = files_of(source, folder.path, [options.get(name) for name in _MAPS])
    job = Job(files, folder, analysis, analysis.model.against, Parallelism(n_jobs, progress))
    job.run(redo)
    outcome = job.outcome
    outcome.notes[:0] = left_out
    if not outcome.statuses:
        raise InputError(f"no file could be fitted. {next(iter(outcome.failed.values()))}")
    if outcome.failed:
        warnings.warn(
            f"{len(outcome.failed):,} file(s) failed, and have no result: {some(outcome.failed)}.", stacklevel=2
        )
    for text in job.warned:
        warnings.warn(text, stacklevel=2)
    if len(files) > 1 and (
        joint := [name for name in ("shared", "random", "nested", "covariates") if analysis.fitting.get(name)]
    ):
        warnings.warn(
            f"{option(joint[0])} joins only the series within each file, so each file has its own estimates. "
            "For one fit of them all, use fit.",
            stacklevel=2,
        )
    if not per_file:
        job.check_repeats(names_are_unique=_names_every_series(options.get("by")))
    return outcome


def _names_every_series(by: str | Sequence[str] | None) -> bool:
    """Whether the caller has said what tells all series apart. Wells do not, since every plate has the same."""
    return bool(by) and str(plain(by)).casefold() != "well"


@dataclass(frozen=True)
class _Analysis:
    """What is done to each file. The options are those that differ from the defaults."""

    model: Model
    reading: dict[str, Any]
    fitting: dict[str, Any]
    resampling: dict[str, Any] | None
    profile: float | None
    derived: bool
    formulas: dict[str, str]

    def __call__(self, path: Path, source: str) -> tuple[Dataset, pl.DataFrame]:
        own: dict[str, Any] = {
            name: _stream(x.getvalue(), x.name) for name, x in self.reading.items() if isinstance(x, io.BytesIO)
        }
        partitioned = as_one_table([path], [path.parents[source.count("/")]], [])
        data = read(partitioned or path, **self.reading | own, **_ALONE)
        with blaming(path):
            table = self._results(data)
        return data, _with_partitions(table, data, path) if partitioned else table

    def _results(self, data: Dataset) -> pl.DataFrame:
        fits = fit(data, self.model, **self.fitting, **_ALONE)
        quantities = {name: Quantity.of(formula) for name, formula in self.formulas.items()}
        check_quantities(quantities, fits)
        intervals = self._intervals(fits)
        table = (fits if intervals is None else intervals).to_polars(derived=self.derived, typed=True)
        for each in worked_out(quantities, fits, intervals):
            table = table.hstack(with_types(to_polars(each.columns), {}))
        return table

    def _intervals(self, fits: Any) -> Face[Any] | None:
        if self.profile is not None:
            return profile_of(fits, self.profile, **_ALONE)
        return None if self.resampling is None else resample(fits, **self.resampling, **_ALONE)

    def settings(self) -> dict[str, Any]:
        """A limit changes no result, so it may be raised for a file that was refused."""
        intervals = {"bootstrap": self.resampling and _without_limits(self.resampling), "profile": self.profile}
        own = {
            "version": __version__,
            "model": self.model,
            "derived": self.derived,
            "quantities": self.formulas or None,
        }
        return plain(own | intervals | _without_limits(self.reading | self.fitting))


def _without_limits(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: x for name, x in options.items() if name not in _LIMITS}


def _with_partitions(table: pl.DataFrame, data: Dataset, path: Path) -> pl.DataFrame:
    """A partition that does not name the series still labels them."""
    names = [name for name in partitions_of(path) if name in data.constants and name not in table.columns]
    labels = to_polars({name: data.constants[name] for name in names})
    return table.hstack(with_types(labels, {name: data.label_types[name] for name in names}).get_columns())


def _analysis(
    model: str | Model,
    bootstrap: Any,
    profile: float | None,
    derived: bool | None,
    formulas: dict[str, str],
    options: Mapping[str, Any],
) -> _Analysis:
    if profile is not None:
        check_level(profile)
        check_has_parameters(lookup(model))
        if bootstrap is not None:
            raise InputError("profile limits take no resamples. Leave out either profile or bootstrap.")
    reading, fitting = _for_reading_and_fitting(options)
    for name in _MAPS:
        if (labels := reading.pop(name, None)) is not None:
            reading[name] = _held(located(labels))
    if "name_pattern" in reading:
        NamePattern.of(reading["name_pattern"])  # a bad one is refused before it is stored with the results
    if derived is None:
        derived = any(request.option in fitting for request in REQUESTS)
    return _Analysis(
        lookup(model),
        for_models([lookup(model)], reading),
        fitting,
        _resampling(bootstrap, fitting.get("seed", 0)),
        profile,
        bool(derived),
        formulas,
    )


def _for_reading_and_fitting(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options that are not at their defaults: those of `read`, and those of `fit`."""
    of_read = {name: each.default for name, each in inspect.signature(read).parameters.items() if name != "source"}
    defaults = of_read | {name: each.default for name, each in OPTIONS.items()}
    if stray := [name for name in options if name not in defaults]:
        raise TypeError(f"fit_files() got an unexpected keyword argument: {unknown('option', stray[0], defaults)}")
    given = {name: x for name, x in options.items() if name in _MAPS or plain(x) != plain(defaults[name])}
    # Both have a sigma: for `read` it names a column.
    reading = {name: x for name, x in given.items() if name in of_read and (name not in OPTIONS or isinstance(x, str))}
    return reading, {name: x for name, x in given.items() if name not in reading}


def _formulas(quantities: Any) -> dict[str, str]:
    """A function will not do, since a later run could not tell whether it had changed."""
    if quantities is None:
        return {}
    if not isinstance(quantities, Mapping) or not all(
        isinstance(name, str) and name.isidentifier() and isinstance(x, str) for name, x in quantities.items()
    ):
        raise InputError("quantities needs one-word names and formulas as text, as in {'rise': 't90 - t10'}.")
    return {name: Quantity.of(formula).text for name, formula in quantities.items()}


def _resampling(bootstrap: Any, seed: int) -> dict[str, Any] | None:
    if bootstrap is None:
        return None
    parameters = inspect.signature(resample).parameters
    defaults = {name: each.default for name, each in parameters.items() if name not in ("fits", *_ALONE)}
    given = dict(bootstrap) if isinstance(bootstrap, Mapping) else {"n": bootstrap}
    if stray := [name for name in given if name not in defaults]:
        raise unknown("in bootstrap, the argument", stray[0], defaults)
    chosen: dict[str, Any] = defaults | {"seed": seed} | given
    check_bootstrap(**{name: x for name, x in chosen.items() if name != "seed"})
    return chosen


def _held(layout: Any) -> io.BytesIO | pl.DataFrame:
    """The map is read once, so that every file gets the one whose digest is in the settings."""
    with blaming(layout):
        content = loaded(layout, Request())
    return _stream(content, name_of(layout)) if isinstance(content, bytes) else content


def _stream(content: bytes, name: str) -> io.BytesIO:
    stream = io.BytesIO(content)
    stream.name = name
    return stream
