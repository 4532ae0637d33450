"""A prediction for each row of a table, from the best that a saved model knows of its series."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...figures.curves import curves_of
from ...fitting.prediction import why_not_drawn
from ...fitting.solution import Solution
from ...reading.listing import Listing
from ...reading.request import option
from ...series.arrays import with_sigma
from ...series.counts import BASES, in_sizes, with_detection_limit
from ...series.covariates import is_numeric
from ...series.dataset import Dataset, subset
from ...series.rows import Floats, Indices, Rows, chunks
from ...series.workers import Parallelism
from .document import SavedModel
from .matching import Matched, matched
from .refitting import NEW, NONE, OWN, POPULATION, SAVED
from .series import SavedSeries, digests_of

_SERIES_AT_ONCE, _POINTS_AT_ONCE = 4096, 1 << 18  # to bound the memory
_EDGE = 1e-9  # of the fitted times' span: rounding takes no time outside them
_FAR = 0.5  # of the fitted readings' span: no series like those fitted gets so far beyond them
_ENDS = ("", "_lower", "_upper")


@dataclass
class Asked:
    level: float
    base_age: float | None
    baseline: float | None  # of the table's readings, in place of the model's
    parallelism: Parallelism


@dataclass
class Predicted:
    """`columns` are those that go after the table's own."""

    cells: pl.DataFrame
    columns: dict[str, np.ndarray]
    notes: list[str]
    level: float
    measured: list[str] | None  # if the cells are a file's text: the headings of those that were read as numbers


@np.errstate(all="ignore")
def predict_rows(model: SavedModel, listing: Listing, asked: Asked) -> Predicted:
    rows = matched(model, listing)
    answers = _Answers(model, rows, asked)
    if len(rows.ids):
        _answer_all(model, rows, answers, asked)
    if np.nan_to_num(answers.baseline).any():
        listing.request.note("The readings are taken to include the blank or baseline, and so do the predictions.")
    if model.sigma is not None:
        listing.request.note("The fit was weighted, so each new reading is taken to be as good as a typical one.")
    if asked.base_age is not None and not model.times[0] <= asked.base_age <= model.times[1]:
        listing.request.note(f"The base age is outside the fitted range, {model.times[0]:g} to {model.times[1]:g}.")
    columns = {name: _on_every_row(column, listing.timed) for name, column in answers.columns().items()}
    columns["basis"][~listing.timed] = NONE
    columns["prediction_note"][~listing.timed] = f"This row has no number for {listing.block.heading}."
    return Predicted(listing.cells, columns, listing.request.notes, asked.level, listing.measured)


def _on_every_row(column: np.ndarray, timed: np.ndarray) -> np.ndarray:
    whole = np.full(len(timed), np.nan, column.dtype)
    whole[timed] = column
    return whole


def _answer_all(model: SavedModel, rows: Matched, answers: _Answers, asked: Asked) -> None:
    """From the least that is known of a series to the most, each answer taking the place of the last."""
    series, refitting, count = model.series, model.refitting, len(rows.ids)
    data = _readings(model, rows, np.zeros(count))
    has_readings = np.bincount(rows.series, ~np.isnan(rows.y), count) > 0
    saved = np.where(rows.has_moved, NEW, rows.saved)
    has_curve = np.append(~np.isnan(series.rss), False)[saved]
    is_same = has_readings & (np.append(series.digests, "")[saved] == digests_of(data))
    refusals = _refusals(model, rows, answers)

    stand_ins = np.where(has_curve | (refusals != ""), NEW, refitting.stand_ins(rows.covariates, count))
    answers.from_saved(np.flatnonzero(stand_ins != NEW), stand_ins, POPULATION)
    answers.from_saved(np.flatnonzero(has_curve), saved, SAVED)
    answers.basis[has_curve & is_same] = OWN

    # The saved curve is the fit of the same readings. But serial noise needs their residuals too.
    is_settled = is_same & has_curve & ((refusals != "") | (not model.plan.options.serial))
    is_wanted = (has_readings & ~is_settled) | (refitting.has_typical_series & ~has_curve)
    answers.explain(np.flatnonzero(is_wanted & (refusals != "")), refusals[is_wanted & (refusals != "")])
    if (chosen := np.flatnonzero(is_wanted & (refusals == ""))).size:
        data = subset(_readings(model, rows, answers.baseline), chosen)
        covariates = {name: column[chosen] for name, column in rows.covariates.items()}
        earlier = np.where(has_readings, rows.saved, NEW)[chosen]
        answers.from_fit(chosen, refitting.fit(data, covariates, earlier, asked.parallelism))

    unanswered = (answers.basis == NONE) & (answers.notes == "")
    answers.notes[unanswered] = "It has no readings here, and the model has no curve for it."
    failed = np.flatnonzero(unanswered & (saved != NEW))
    answers.notes[failed] = "It has no readings here, and its saved fit is " + series.standing[saved[failed]] + "."
    answers.notes[unanswered & (refusals != "")] = refusals[unanswered & (refusals != "")]
    answers.notes[rows.has_moved] += " The model has this series with other covariates, so it was taken as new."


def _refusals(model: SavedModel, rows: Matched, answers: _Answers) -> np.ndarray:
    """Why each series cannot be fitted, or ""."""
    refusals = model.refitting.refusals(rows.covariates, len(rows.ids))
    refusals[np.isnan(answers.baseline)] = (
        f"Each series had its own baseline, so give this one's as {option('baseline')}."
    )
    if model.per_series:
        refusals[:] = f"The fit had {model.per_series[0]} for each series, so it takes no new readings. Fit again."
    return refusals


def _readings(model: SavedModel, rows: Matched, baseline: Floats) -> Dataset:
    """A series with no readings has a single gap."""
    count, options = len(rows.ids), model.plan.options
    is_kept = ~np.isnan(rows.y)
    firsts = np.unique(rows.series, return_index=True)[1]
    is_kept[firsts[np.bincount(rows.series, is_kept, count) == 0]] = True
    kept = np.flatnonzero(is_kept)
    kept, edges = kept[np.argsort(rows.series[kept], kind="stable")], _edges(rows.series[kept], count)
    y = rows.y[kept] - baseline[rows.series[kept]]
    data = Dataset(Rows(rows.t[kept], count, edges), Rows(y, count, edges), ids=rows.ids)
    if options.detection_limit is not None:
        data = with_detection_limit(data, in_sizes(options.detection_limit, options.logged) - baseline)
    return data if model.sigma is None else with_sigma(data, model.sigma, 1)


def _edges(series: Indices, count: int) -> Indices:
    return np.append(0, np.bincount(series, minlength=count).cumsum())


def _baselines(model: SavedModel, rows: Matched, given: float | None) -> Floats:
    """Of each series. NaN where it is not known."""
    if given is not None:
        return np.full(len(rows.ids), given)
    levels = np.append(model.series.baseline, model.baseline)[rows.saved]
    if isinstance(model.plan.baseline, str):  # the least reading, which is no baseline in a series of a few
        least = np.full(len(levels), np.nan)
        np.fmin.at(least, rows.series, rows.y)
        is_long = np.bincount(rows.series, ~np.isnan(rows.y), len(levels)) > len(model.plan.model.parameters)
        levels = np.where((rows.saved == NEW) & is_long, least, levels)
    return levels


class _Answers:
    """`sizes` has the curve and its two limits for each row. The other arrays have an entry for each series."""

    def __init__(self, model: SavedModel, rows: Matched, asked: Asked) -> None:
        self._model, self._rows, self._asked = model, rows, asked
        count = len(rows.ids)
        self._places = Rows(np.argsort(rows.series, kind="stable"), count, _edges(rows.series, count))
        self.baseline = _baselines(model, rows, asked.baseline)
        self.sizes, self.site_index = np.full((3, len(rows.t)), np.nan), np.full((3, count), np.nan)
        self.basis, self.notes = np.full(count, NONE, object), np.full(count, "", object)
        self.status, self.times = np.full(count, "", object), np.repeat(np.array(model.times)[:, None], count, axis=1)

    def from_saved(self, chosen: Indices, places: Indices, basis: str) -> None:
        if chosen.size:
            series = self._model.series.take(places[chosen])
            self._draw(chosen, series, SavedSeries.with_band)
            self.basis[chosen], self.status[chosen] = basis, series.standing

    def from_fit(self, chosen: Indices, fits: Solution) -> None:
        """A doubtful fit, as of a few readings, does not displace a sound saved curve."""
        is_worse = np.isnan(fits.rss) | ((fits.status != "ok") & (self.status[chosen] == "ok"))
        if is_worse.any():
            self.explain(chosen[is_worse], fits.take(np.flatnonzero(is_worse)).message)
        if not is_worse.all():
            self.notes[chosen[~is_worse]] += self._model.refitting.doubts(fits)[~is_worse]
            basis = np.where(fits.n_points > 0, OWN, self._model.refitting.basis_without_readings(fits))[~is_worse]
            chosen, fits = chosen[~is_worse], fits.take(np.flatnonzero(~is_worse))
            self._draw(chosen, fits, lambda part, *asked: curves_of(part).with_band(*asked))
            self.basis[chosen], self.status[chosen] = basis, fits.status

    def explain(self, chosen: Indices, reasons: np.ndarray) -> None:
        """Why these series could not be fitted."""
        self.notes[chosen] = np.where(
            self.basis[chosen] == NONE, reasons, "Its readings here were not used. " + reasons
        )

    def _draw(self, chosen: Indices, fits: Solution, band: Callable[..., Floats]) -> None:
        places, level, base_age = self._places.take(chosen), self._asked.level, self._asked.base_age
        times, sizes = Rows(self._rows.t[places.values], len(chosen), places.edges), np.empty((len(places.values), 3))
        for which in chunks(times, _SERIES_AT_ONCE, _POINTS_AT_ONCE):
            part = fits.take(np.arange(len(chosen))[which])
            Rows(sizes, len(chosen), places.edges).place(which, band(part, times.block(which), level, True).mT)
            if base_age is not None:
                # Serial noise lasts, so it is part of the tree: one that was measured at the base age has that height.
                ages, with_noise = np.full((len(part), 1), base_age), bool(self._model.plan.options.serial)
                self.site_index[:, chosen[which]] = band(part, ages, level, with_noise)[..., 0].T
        self.sizes[:, places.values] = sizes.T
        if not self._model.plan.joint:  # a series that was fitted alone knows only its own times
            self.times[:, chosen] = fits.times_fitted

    def columns(self) -> dict[str, np.ndarray]:
        series = self._rows.series
        predicted, lower, upper = self._as_read(self.sizes + self.baseline[series])
        basis = np.where(np.isnan(predicted), NONE, self.basis[series])
        if not self._model.refitting.has_own_curves:
            basis[basis != NONE] = POPULATION
        columns = {"predicted": predicted, "lower": lower, "upper": upper, "basis": basis}
        if self._asked.base_age is not None:
            ends = self._as_read(self.site_index + self.baseline)[:, series]
            columns |= {f"site_index{end}": column for end, column in zip(_ENDS, ends, strict=True)}
        return columns | {"prediction_note": self._notes()}

    def _as_read(self, sizes: Floats) -> Floats:
        logged = self._model.plan.options.logged
        return np.log(sizes) / math.log(BASES[logged]) if logged in BASES else sizes

    def _with_far_readings(self) -> Indices:
        """The series that are unlike those whose parameters they borrow. At other times, any size may be right."""
        rows, (first, last), (least, greatest) = self._rows, self._model.times, self._model.values
        slack = _FAR * (greatest - least)
        is_far = (rows.t >= first) & (rows.t <= last) & ((rows.y < least - slack) | (rows.y > greatest + slack))
        return np.unique(rows.series[is_far & bool(self._model.plan.joint)])

    def _beyond_covariates(self) -> np.ndarray:
        """A sentence for each of a series' numbers that lies outside those of the saved series."""
        notes = np.full(len(self.notes), "", object)
        for name, saved in self._model.covariates.items():
            if is_numeric(saved) and len(saved):
                given, least, greatest = self._rows.covariates[name], np.nanmin(saved), np.nanmax(saved)
                sentence = f" Its {name} is outside the fitted range, {least:g} to {greatest:g}."
                notes[(given < least) | (given > greatest)] += sentence
        return notes

    def _notes(self) -> np.ndarray:
        series, t = self._rows.series, self._rows.t
        has_curve = self.basis != NONE
        is_doubted = has_curve & (self.status != "ok")
        notes = self.notes + np.where(is_doubted, " The status of its fit is " + self.status + ".", "")
        least, greatest = self._model.values
        notes[self._with_far_readings()] += f" It has a reading far beyond those fitted, {least:g} to {greatest:g}."
        notes = (notes + np.where(has_curve, self._beyond_covariates(), ""))[series]
        notes[self._rows.is_impossible] += " This reading is not above zero, so it was taken as missing."
        has_curve, (first, last) = has_curve[series], self.times[:, series]
        is_drawn, slack = ~np.isnan(self.sizes[0]), _EDGE * (last - first)
        notes[has_curve & ~is_drawn] += f" The curve cannot be drawn here: {why_not_drawn(self._model.series)}"
        notes[is_drawn & np.isnan(self.sizes[1])] += " The fit does not determine its limits."
        outside = np.flatnonzero(is_drawn & ((t < first - slack) | (t > last + slack)))
        spans, which = np.unique(first[outside] + 1j * last[outside], return_inverse=True)
        sentences = [f" Outside the fitted range, {span.real:g} to {span.imag:g}." for span in spans]
        notes[outside] += np.array(sentences, object)[which]
        return np.array([note.lstrip() for note in notes], object)
