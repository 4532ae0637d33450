"""The workbook of a fit: the results table for programs, and beside it sheets for people."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from ..cautions.of_site_index import of_site_index
from ..experiments.screens.record import ScreenSummary
from ..experiments.site_curves import site_curves_if_any
from ..figures.units import units, with_unit
from ..fitting.solution import Solution
from ..intervals.population import plots_table, population_table
from ..intervals.submodels import submodels_at_hand
from ..populations.mixed.record import MixedSolution
from ..series.dataset import TEXT
from ..series.rows import Floats
from ..smoothing.solution import SplineSolution
from ..summary import Summary
from . import glossary, looks
from .advice import advice_on, narrow_intervals
from .batch import Batch
from .equation_sheet import equation_sheet
from .frames import to_polars, with_types
from .headline import headline, with_ends
from .means import MOST_SUMMARISED, Means, means_by_group
from .provenance import Origin, record
from .rounding import rounded
from .screen_panels import hits_of
from .tables import phase_summary, status_counts
from .text import Columns, labelled, led_by

_DIGITS = 4  # that a person is shown. The results sheet has them all.


def results_sheets(table: pl.DataFrame, batch: Batch, derived: bool, words: Sequence[str]) -> dict[str, pl.DataFrame]:
    """`words` are those of the command to record."""
    sheets = {"results": table}
    if 0 < len(batch.fits) <= MOST_SUMMARISED:
        names = headline(batch.fits, derived)
        sheets["summary"] = to_polars(_summary(batch, names))
        if means := means_by_group(batch, names):
            sheets["group means"] = to_polars(_group_means(batch, means))
        if isinstance(batch.fits, SplineSolution):
            sheets["phases"] = _sheet_of(phase_summary(batch.fits))
    if isinstance(batch.fits, MixedSolution):
        draws = None if batch.bootstrap is None else batch.bootstrap.shared_draws
        sheets["population"] = _sheet_of(population_table(batch.fits.population, batch.level, draws))
        if batch.fits.population.nested:
            sheets["plots"] = _sheet_of(plots_table(batch.fits.population))
    if (choices := submodels_at_hand(batch.fits)) is not None:
        sheets["submodels"] = _sheet_of(choices)
    if (sites := batch.sites or site_curves_if_any(batch.fits)) is not None:
        sheets["site curves"] = _sheet_of(sites.by_age())
    sheets["equation"] = equation_sheet(batch.fits, with_series=len(batch.fits) <= MOST_SUMMARISED)
    own = [(each.name, "", f"Your own quantity: {each.formula}") for each in batch.quantities]
    sheets["legend"] = _text_sheet(("Name", "Unit", "Meaning"), [*_legend(batch.fits, table.columns), *own])
    return sheets | _how_it_was_made(list(_provenance(batch, words, [_of_summary_sheet(batch)])))


def origin_sheet(table: Summary, origin: Origin | None, words: Sequence[str]) -> dict[str, pl.DataFrame]:
    """For a table of findings. One from a pickle has no fits behind it."""
    rows = [("Table", table.title)]
    if origin is not None:
        rows += [("Analysis", origin.call), *_provenance(Batch(origin.fits), words, [])]
    return _how_it_was_made(rows)


def _how_it_was_made(rows: list[tuple[str, str]]) -> dict[str, pl.DataFrame]:
    return {"how it was made": _text_sheet(("Item", "Detail"), rows)}


def screen_sheets(screen: ScreenSummary, typed: bool) -> dict[str, pl.DataFrame]:
    tables = {"hits": hits_of(screen), "screen": screen, "plates": screen.quality}
    notes = [screen.title, *screen.notes]
    sheets = {name: _sheet_of(table, typed) for name, table in tables.items()}
    return sheets | {"notes": _text_sheet(("Note",), [(note,) for note in notes])}


def _sheet_of(table: Summary, typed: bool = False) -> pl.DataFrame:
    sheet = to_polars(led_by(table.groups, table.columns))
    return with_types(sheet, dict.fromkeys(table.groups, TEXT) | dict(table.label_types)) if typed else sheet


def _text_sheet(headings: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> pl.DataFrame:
    columns = zip(headings, zip(*rows, strict=True), strict=True)
    return to_polars({heading: np.array(column, dtype=object) for heading, column in columns})


def _beside_its_interval(batch: Batch, name: str, values: Floats, low: Floats, high: Floats) -> Columns:
    title, unit = glossary.titles_and_meanings(batch.fits)[name][0], units(batch.fits)[name]
    return _titled(batch, title, unit, values, low, high)


def _titled(batch: Batch, title: str, unit: str, values: Floats, low: Floats, high: Floats) -> Columns:
    level = f"{batch.level * 100:g}%"
    columns = {
        with_unit(title, unit): values,
        f"{title}, {level} from": low,
        f"{title}, {level} to": high,
    }
    return {
        heading: np.where(np.isnan(values), np.nan, rounded(column, _DIGITS)) for heading, column in columns.items()
    }


def _summary(batch: Batch, names: list[str]) -> Columns:
    fits = batch.fits
    table: Columns = {"Status": fits.status, "Standing": looks.standings(fits), "Cautions": looks.doubts_named(fits)}
    if any(warnings := _warnings(batch)):
        table["Warning"] = warnings
    for name in names:
        table |= _beside_its_interval(batch, name, *with_ends(batch, name))
    table["Message"] = looks.messages_in_batch(fits)
    for each in batch.quantities:
        table |= _titled(batch, each.name, f"= {each.formula}", *each.with_ends(fits, batch.level))
    return labelled(fits.data, table)


def _warnings(batch: Batch) -> np.ndarray:
    """What each series' figures must not be copied without."""
    of_sites = "".join(f" {sentence}" for sentence in of_site_index(batch.fits))
    return np.array([(own + of_sites).strip() for own in narrow_intervals(batch)], dtype=object)


def _group_means(batch: Batch, means: Means) -> Columns:
    table, titles = {"Series": means.series}, glossary.titles_and_meanings(batch.fits)
    if means.warning:
        table["Warning"] = np.full(len(means.series), means.warning, dtype=object)
    for name, found in means.figures.items():
        table |= _beside_its_interval(batch, name, found["estimate"], found["lower"], found["upper"])
        table[f"{titles[name][0]}, n"] = found["n"]
    notes = np.array([" ".join([*own, means.common]).strip() for own in means.notes], dtype=object)
    return led_by(means.labels, table | {"Note": notes})


def _legend(fits: Solution, columns: list[str]) -> Iterator[tuple[str, str, str]]:
    unit_of, described = units(fits), glossary.titles_and_meanings(fits)
    asides = {name: f" {aside}" for name, (_, aside) in glossary.look_alikes(fits).items()}
    for name, (title, meaning) in described.items():
        yield name if title == name else f"{title} ({name})", unit_of[name], meaning + asides.get(name, "")
    yield (
        "…, from and to",
        "",
        "The ends of the confidence interval. In group means, it is from the replicates' spread.",
    )
    yield "…, n", "", "How many of a group's series have this figure, and so are in its mean."
    of_columns = glossary.meanings_for(fits, glossary.COLUMNS)
    for name in columns:
        if name in of_columns and name not in described:
            yield name, "", of_columns[name]
    for name, meaning in glossary.ENDINGS.items():
        yield name, "", meaning
    for status, meaning in glossary.meanings_for(fits, glossary.STATUSES).items():
        yield f"status {status}", "", meaning
    for standing, meaning in glossary.meanings_for(fits, glossary.STANDINGS).items():
        yield f"standing {standing}", "", meaning


def _of_summary_sheet(batch: Batch) -> tuple[str, str]:
    if len(batch.fits) > MOST_SUMMARISED:
        return "Summary", f"None is made for over {MOST_SUMMARISED:,} series."
    return "Summary", f"Each figure is rounded to {_DIGITS} digits, beside its {batch.method_label('interval')}."


def _provenance(batch: Batch, words: Sequence[str], of_sheets: list[tuple[str, str]]) -> Iterator[tuple[str, str]]:
    fits = batch.fits
    if fits.data.source:
        yield "Data", fits.data.source
    yield "Series", f"{len(fits):,}: {status_counts(fits)}"
    advice = advice_on(batch, words)
    yield from ((line.title, line.advice) for line in advice.general)
    if advice.next_step:
        yield "Next", advice.next_step
    for line in advice.narrow + advice.particular + advice.minor:
        yield line.title, f"{line.series}: {line.advice}"
    yield from (("Site index", sentence) for sentence in of_site_index(fits))
    yield from of_sheets
    yield from record(batch, words).items()
    for note in fits.data.notes:
        yield "Reading note", note
