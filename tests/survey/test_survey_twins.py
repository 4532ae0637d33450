"""Each kernel that measures a series, against a naive twin in NumPy that takes one series at a time."""

import itertools
from functools import cache

import numpy as np
import pytest
from scipy.optimize import isotonic_regression
from support import logistic

from fastgrowth.api.fitting import solve
from fastgrowth.cautions.diagnostics import Diagnostics, diagnose
from fastgrowth.cautions.measuring import diagnostics_of
from fastgrowth.kernels.cost import Readings
from fastgrowth.kernels.drivers import Block, Table, sweep, tabulate
from fastgrowth.kernels.native import kernel
from fastgrowth.kernels.rows import layout
from fastgrowth.survey.extent import even_gap
from fastgrowth.survey.full import survey
from fastgrowth.survey.glance import glance
from fastgrowth.survey.growth import Given
from fastgrowth.survey.medians import running_medians
from fastgrowth.survey.scales import Traits
from fastgrowth.survey.statistics import SurveyTape

COUNTS = (3, 4, 5, 6, 7, 8, 9, 11, 12, 13, 15, 16, 17, 23, 31, 47, 48, 49, 95, 96, 120)
WIDEST = 130
TAPES = {"plain": (False, False), "weighted": (True, False), "log": (False, True)}


def one_series(rng, count, kind, log_scale):
    """Times, readings, weights and a curve that is somewhat off, each padded with NaN. There are gaps too."""
    t = rng.uniform(1, 5) + np.cumsum(rng.uniform(0.5, 1.5, count + rng.integers(8)))
    run, size = (t - t[0]) / np.ptp(t), 10 ** rng.uniform(-1, 3)
    curve = size * logistic(run, rng.uniform(4, 16), 1.0, 10 ** rng.uniform(-4, -1))
    if kind == "peak":
        curve *= np.exp(-4 * np.maximum(run - 0.6, 0))
    if kind in ("level", "falling"):
        curve = size * np.exp(-(kind == "falling") * 2 * run)
    y = curve * rng.lognormal(0, rng.choice([0.01, 0.1, 0.7]), len(t))
    if kind in ("additive", "spiky", "rounded") and not log_scale:
        y = curve + size * rng.choice([0.002, 0.03]) * rng.normal(size=len(t))
    if kind == "rounded":
        digit = size * rng.choice([0.01, 0.04, 0.2])
        y = (np.round(y / digit) + log_scale) * digit
    if kind == "spiky":
        y[rng.integers(len(t), size=2)] += size * 10 ** rng.uniform(-1.5, 0.5, 2)
    y[rng.permutation(len(t))[count:]] = np.nan
    columns = t, y, rng.uniform(0.5, 3, len(t)), curve * rng.uniform(0.7, 1.3)
    return [np.pad(column, (0, WIDEST - len(t)), constant_values=np.nan) for column in columns]


@cache
def batch(log_scale=False):
    rng = np.random.default_rng(0)
    kinds = ("relative", "relative", "additive", "peak", "level", "falling", "rounded", "rounded", "spiky", "spiky")
    rows = [one_series(rng, count, kind, log_scale) for count, kind in itertools.product(COUNTS, kinds)]
    return np.array(rows).transpose(1, 0, 2)


def run(body, option, t, fields, height, outputs=0, spare=0):
    table = Table(layout(0, 1), np.arange(len(t)), height)
    code, block = kernel(body, option), Block.of(t, np.stack(fields, axis=2))
    along = tabulate(code, table, block, outputs, spare) if spare else sweep(code, table, block)
    return table[range(height)], along


def each_series(t, y, *others):
    for columns in zip(t, y, *others, strict=True):
        yield [column[~np.isnan(columns[1])] for column in columns]


def assert_same(found, twins, among=slice(None)):
    for name in twins[0]:
        expected = np.array([twin[name] for twin in twins], float)
        np.testing.assert_allclose(found[name][among], expected[among], rtol=1e-7, atol=1e-11, err_msg=name)


def medians_twin(y):
    n, medians = len(y), []
    reach = sum(n >= fewest for fewest in (7, 12, 48, 96))
    if not reach:
        return y
    for i in range(n):
        if n >= 48:
            before = -np.inf
        else:
            before = y[0] if i else np.median([y[0], y[1] + 2 * (y[1] - y[2]), y[2] + 4 * (y[2] - y[3])])
        after = medians[-1] + 2 * (medians[-1] - medians[-2]) if i + reach >= n else None
        window = [before if k < 0 else after if k >= n else y[k] for k in range(i - reach, i + reach + 1)]
        medians.append(sorted(window)[reach])
    return np.array(medians)


def noise_twin(x):
    bends = np.sort(abs(np.diff(x, 2)))
    return 1.4826 * bends[len(bends) // 2] / np.sqrt(6)


def statistics_twin(t, y, curve=0.0, subtracted=0.0):
    """The statistics, and the readings without their spikes."""
    levels, steps, n = medians_twin(y), abs(np.diff(y)), len(y)
    is_rounded = np.sum(steps == 0) > n / 10
    digit = min([*steps[steps > 0], (abs(y).max() + abs(subtracted)) / 20]) if is_rounded else 0.0
    noise = max(noise_twin(y - curve), digit / np.sqrt(12))
    rises, falls = levels - np.minimum.accumulate(levels), np.maximum.accumulate(levels) - levels
    change, far = max(rises.max(), falls.max()), max(6 * noise, 2.5 * digit)
    least = max(far, 0.05 * change)
    if n < 16 and change > far:
        least = min(least, 0.15 * change)
    is_spike = abs(y - levels) > least
    found = {
        "count": n,
        "noise": noise,
        "last_digit": digit,
        "first_reading": y[0],
        "last_reading": y[-1],
        "start": levels[0],
        "end": levels[-1],
        "top": levels.max(),
        "top_time": t[max(range(n), key=lambda i: (levels[i], y[i]))],
        "rise": rises.max(),
        "reached": levels[rises == rises.max()][-1],
        "fall": falls.max(),
        "spikes": is_spike.sum(),
    }
    return found, np.where(is_spike, levels, y)


def medians_kernel(frame, _):
    running_medians(frame, 6, 1, 2, range(2, 6))


def test_running_medians():
    t, y, _, _ = batch()
    found = run(medians_kernel, None, t, [y], 1, outputs=1, spare=3)[1][..., 0]
    np.testing.assert_array_equal(np.isnan(found), np.isnan(y))
    for _, readings, medians in each_series(t, y, found):
        np.testing.assert_allclose(medians, medians_twin(readings), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("subtracted", [0.0, -3.0])
def test_statistics_and_despiked_readings(subtracted):
    t, y, _, _ = batch()
    found = survey(Block.of(t, y[..., None]), Readings(), given=Given(subtracted, np.nan), despiked=True)
    twins = [statistics_twin(*series, subtracted=subtracted) for series in each_series(t, y)]
    assert_same(found.stats._asdict(), [stats for stats, _ in twins])
    np.testing.assert_allclose(found.despiked[~np.isnan(y)], np.concatenate([clean for _, clean in twins]), atol=1e-9)
    assert (found.stats.spikes > 0).sum() > 30
    assert (found.stats.last_digit > 0).sum() > 20


@pytest.mark.parametrize("count", [7, 12, 16, 48, 96])
def test_a_spike_at_each_place(count):
    t = np.tile(np.arange(float(count)), (2 * count, 1))
    y = 1 + t / count + np.random.default_rng(0).normal(0, 0.001, t.shape) + 5 * np.r_[np.eye(count), -np.eye(count)]
    found = survey(Block.of(t, y[..., None]), Readings())
    assert_same(found.stats._asdict(), [statistics_twin(*series)[0] for series in each_series(t, y)])


def variation_twin(t, y, w, log_scale):
    """Sums of squares are of weighted readings, in units of the greatest reading and the greatest weight."""
    unit, as_reading = (1.0, np.exp) if log_scale else (max(y.max(), 1e-6 * abs(y).max()), float)
    z, mass = np.log(y) if log_scale else y, (w / w.max() / unit) ** 2

    def mean(part):
        return np.average(z[part], weights=mass[part])

    def squares(part):
        return np.sum(mass[part] * (z[part] - mean(part)) ** 2)

    total, changes = squares(slice(None)), np.diff(z)
    slope, intercept = np.polyfit(t, z, 1, w=np.sqrt(mass))
    found = {
        "total": total,
        "successive": np.sum(mass[1:] * changes**2) / 2,
        "downward": np.sum((mass[1:] * changes**2)[changes < 0]) / 2,
        "first_reading": total - squares(slice(1, None)),
        "line": total - np.sum(mass * (z - intercept - slope * t) ** 2),
        "slope": np.sign(slope),
    }
    sums = np.cumsum(mass * (z - mean(slice(None))))[:-1]
    for name, distances in (("up", -sums), ("down", sums)):
        k = np.argmax(distances) + 1
        before, after = slice(k), slice(k, None)
        step = (total - squares(before) - squares(after), mass[:k].sum() / mass.sum())
        step += (as_reading(mean(before)), as_reading(mean(after)))
        found[name] = step if distances.max() > 0 else None
    k = isotonic_regression(z, weights=mass).blocks[-2]
    found["plateau"] = (t[k - 1] if k else -np.inf, as_reading(mean(slice(k, None))), squares(slice(k, None)))
    k = np.argmax(changes)
    times = (t[k], t[k + 1]) if changes[k] > 0 else (np.nan, np.nan)
    found["leap"] = (np.inf if changes.min() < 0 else changes[k] / changes.sum(), *times)
    blocks = isotonic_regression(z, weights=mass).blocks
    found["trough"] = squares(slice(blocks[1])) if len(blocks) > 2 else 0.0
    found["extent"] = (len(y), y.min(), y.max(), w.max(), w.sum(), np.sum(w**2), np.average(z, weights=w**2))
    found["times"] = (t[0], t[-1], len(t))
    return found


def glance_kernel(frame, readings):
    seen = glance(frame, readings, Traits())
    (extent,), (variation,) = seen.extents, seen.variations
    parts = [variation[:6], *variation[6:-1], [variation.trough], vars(extent).values(), vars(seen.times).values()]
    frame.write(range(32), [*itertools.chain(*parts), even_gap(frame, readings)])


@pytest.mark.parametrize(("weighted", "log_scale"), TAPES.values(), ids=TAPES)
def test_extent_and_variation(weighted, log_scale):
    t, y, w, _ = batch(log_scale)
    found = run(glance_kernel, Readings(1, weighted, log_scale), t, [y, w] if weighted else [y], 32)[0]
    found[5] = np.sign(found[5])
    for series, column in zip(each_series(t, y, w if weighted else np.ones_like(w)), found.T, strict=True):
        if len(set(series[1])) < len(series[1]):  # ties leave it to rounding which of two steps is the best
            continue
        twin = variation_twin(*series, log_scale)
        parts = np.split(column[:31], [1, 2, 3, 4, 5, 6, 10, 14, 17, 20, 21, 28])
        for (name, expected), part in zip(twin.items(), parts, strict=True):
            if expected is None:  # there is no step that way
                assert part[0] == pytest.approx(0, abs=1e-9), name
            else:
                assert list(part) == pytest.approx(np.ravel(expected), rel=1e-7, abs=1e-10, nan_ok=True), name


def test_an_even_gap_allows_for_rounding_and_padding_only():
    t = np.tile(np.r_[0.0, 4.0, 8.0, 12.0, np.nan], (3, 1))
    t[:, 3] += [0.0, 4 * 1.8e-13, 4 * 2.2e-13]
    found = run(glance_kernel, Readings(), t, [t + 1], 32)[0]
    np.testing.assert_allclose(found[31], [4.0, 4.0, np.nan])


def time_at(t, levels, size):
    k = next((k for k in range(1, len(t)) if levels[k] >= size), len(t) - 1)
    return t[k - 1] + (t[k] - t[k - 1]) * np.clip(
        np.log(size / levels[k - 1]) / np.log(levels[k] / levels[k - 1]), 0, 1
    )


def miss_twin(y, levels, curve, scatter):
    is_small = (y > 0) & (levels < 0.01 * levels.max())
    logs = np.where(is_small, np.log(y), np.nan)
    bends = np.diff(logs, 2)[~np.isnan(np.diff(logs, 2))]
    is_precise = not bends.size or np.sqrt(np.mean(bends**2) / 6) <= 0.7
    is_measured = is_precise and np.nansum(np.diff(logs)) > 1.4 and np.sum(y < 0.1 * scatter) >= 2
    return np.sqrt(np.mean(np.log(y / curve)[is_small] ** 2)) if is_measured else np.nan


def top_run_twin(t, y):
    edges = np.flatnonzero(np.diff(np.r_[0, y == y.max(), 0]))
    lengths = edges[1::2] - edges[::2]
    first, steps = edges[::2][lengths.argmax()], abs(np.diff(y))
    earlier, last, entering = np.r_[[np.nan] * 3, steps][first : first + 3]
    with np.errstate(all="ignore"):
        approach = np.fmax(entering, last * np.minimum(last / earlier, 1) / 2)  # one step makes no trend
    least = max(steps[steps > 0].min(initial=np.inf), 1e-4 * abs(y.max()))
    time = t[first - 1] if first else np.nan
    return {"top_run": lengths.max(), "top_run_time": time, "top_run_step": approach / least}


@np.errstate(all="ignore")
def diagnostics_twin(t, y, w, curve, earliest, log_scale=False):
    (stats, _), levels, n = statistics_twin(t, y, curve), medians_twin(y), len(y)
    scaled = np.log if log_scale else np.asarray
    residuals = w * (scaled(curve) - scaled(y))
    off_line = w * (scaled(y) - np.polyval(np.polyfit(t, scaled(y), 1, w=w), t))
    late_noise = noise_twin((y - curve)[-max(8, n - n // 2) :])
    marks = [int((n - 1) * tenths / 10 + 0.45) for tenths in range(11)]
    fifths = [(scaled(levels)[b] - scaled(levels)[a], t[b] - t[a]) for a, b in zip(marks, marks[2:], strict=False)]
    at_greatest_pace = fifths[-1][1] * max(0, *(rise / duration for rise, duration in fifths if duration))
    halfway = (levels[0] + levels.max()) / 2
    waits = [time_at(t, levels, size) - t[0] for size in (levels[0] * (halfway / levels[0]) ** 0.25, halfway)]
    decades = np.log10(levels.max() / levels[levels > 0].min(initial=np.inf)) if y.min() >= 0 else np.nan
    scatter = np.sqrt(np.mean((y - curve) ** 2))
    return {name: stats[name] for name in ("noise", "start", "top", "top_time", "spikes")} | {
        "late_noise": late_noise,
        "fall": levels.max() - levels[-1],
        "earliest": earliest,
        "curve_start": curve[0],
        "curve_fall": curve.max() - curve[-1],
        "scatter": scatter,
        "residual_products": residuals[1:] @ residuals[:-1],
        "residual_squares": residuals @ residuals,
        "line_gain": (residuals @ residuals) / (off_line @ off_line),
        "last_pace": fifths[-1][0] / at_greatest_pace,
        "last_pace_error": late_noise / (levels[-1] if log_scale else 1) / at_greatest_pace,
        "waiting_share": waits[0] / waits[1],
        "decades": decades,
        "miss_at_small_sizes": miss_twin(y, levels, curve, scatter) if decades > 2 else np.nan,
        "climb": np.max(levels - np.minimum.accumulate(levels)),
        **top_run_twin(t, y),
    }


@pytest.mark.parametrize(("weighted", "log_scale"), TAPES.values(), ids=TAPES)
def test_diagnostics(weighted, log_scale):
    t, y, w, curve = batch(log_scale)
    tape = SurveyTape(1, weighted, log_scale, has_curve=True)
    found = Diagnostics(
        *run(diagnose, tape, t, [y, w, curve] if weighted else [y, curve], len(Diagnostics._fields), spare=4)[0]
    )
    every = each_series(t, y, w if weighted else np.ones_like(w), curve)
    twins = [diagnostics_twin(*series, earliest, log_scale) for series, earliest in zip(every, t[:, 0], strict=True)]
    assert set(twins[0]) == set(Diagnostics._fields)
    # What is fitted has four readings and is not constant.
    is_fitted = np.array([len(readings) > 3 and np.ptp(readings) > 0 for _, readings in each_series(t, y)])
    assert_same(found._asdict(), twins, among=is_fitted)
    assert np.isfinite(found.miss_at_small_sizes).sum() > 5


def test_diagnostics_of_a_fit_to_ragged_unsorted_readings_on_a_baseline():
    rng = np.random.default_rng(1)
    t = [rng.permutation(np.linspace(1, 24, count)) for count in (4, 6, 9, 14, 30, 60)]
    y = [0.25 + logistic(times, 0.4, 2.0, 0.05) * rng.lognormal(0, 0.03, len(times)) for times in t]
    solution, _ = solve(t, y, "logistic", {"baseline": 0.25})
    twins = []
    for times, readings, *params in zip(t, y, *solution.params.values(), strict=True):
        times, sizes = np.sort(times), readings[np.argsort(times)] - 0.25
        twins.append(diagnostics_twin(times, sizes, np.ones(len(times)), logistic(times - 1, *params), 1.0))
    assert_same(diagnostics_of(solution)[0]._asdict(), twins)
