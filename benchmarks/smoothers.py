"""`python -m benchmarks.smoothers`: how true the growth rate and the lag are, by each way of finding them."""

import argparse

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import make_smoothing_spline

import fastgrowth as fg

from . import cultures
from .workloads import best_times, markdown

# The other two smoothers work on logarithms, and so need a floor: their users set one at about ten times the noise.
_FLOOR = 0.01
_WINDOW = 5  # readings, the default of growthrates' fit_easylinear


def ours(model):
    def figures(t, y):
        found = fg.fit(t, y, model, n_jobs=1).derived
        return found["max_specific_rate"], found["log_lag"]

    return figures


def _tangent(times, logs, slopes, first):
    """The greatest slope among the sizes above the floor, and the lag that its tangent gives."""
    at = np.argmax(np.where(logs > np.log(_FLOOR), slopes, -np.inf))
    return slopes[at], times[at] - (logs[at] - first) / slopes[at]


def _logs(y):
    return np.log(np.maximum(y, _FLOOR / 10))


def sliding_window(t, y):
    """A straight line through the logarithms of each five readings in a row."""
    times, logs = sliding_window_view(t, _WINDOW), sliding_window_view(_logs(y), _WINDOW, axis=1)
    centred = times - times.mean(axis=1, keepdims=True)
    slopes = (logs * centred).sum(axis=2) / (centred**2).sum(axis=1)
    means = zip(logs.mean(axis=2), slopes, _logs(y[:, 0]), strict=True)
    return np.transpose([_tangent(times.mean(axis=1), *each) for each in means])


def scipy_spline(t, y):
    """Of the logarithms, with its smoothness by cross-validation."""
    splines, fine = (make_smoothing_spline(t, logs) for logs in _logs(y)), np.linspace(t[0], t[-1], 500)
    return np.transpose([_tangent(fine, spline(fine), spline(fine, 1), spline(t[0])) for spline in splines])


METHODS = {
    "our spline": ours("spline"),
    **{f"our `{law}`": ours(law) for law in ("baranyi", "zwietering", "richards", "logistic")},
    "a sliding window, in NumPy": sliding_window,
    "SciPy's `make_smoothing_spline`": scipy_spline,
}


def errors(method, plate):
    """Of each culture's rate, as a share, and of its lag, in hours; and the seconds a culture."""
    t, y, truth = plate
    rates, lags = method(t, y)
    timed = y[:: 10 if method is scipy_spline else 1]
    seconds = best_times(lambda: method(t, timed), rounds=3)[0] / len(timed)
    misses = rates / truth["max_specific_rate"] - 1, lags - truth["log_lag"]
    return *(np.nan_to_num(abs(each), nan=np.inf) for each in misses), seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=96, help="cultures of each kind, for each reader")
    each = parser.parse_args().each
    plates, rows = [cultures.plate(reader, each, seed=1) for reader in cultures.READERS.values()], []
    for name, method in METHODS.items():
        rates, lags, seconds = zip(*(errors(method, plate) for plate in plates), strict=True)
        within = [f"{np.mean(of_reader < 0.1):.0%}" for of_reader in rates]
        typical = f"{np.median(rates):.1%}", f"{60 * np.median(lags):.0f} min", f"{1e6 * np.mean(seconds):,.0f} µs"
        rows.append([name, *within, *typical])
    shares = [f"Rates within 10%: read {name}" for name in cultures.READERS]
    print(markdown(["Method", *shares, "Median error of the rate", "Of the lag", "Time a culture"], rows))


if __name__ == "__main__":
    main()
