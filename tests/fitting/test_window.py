"""A window is the same as deleting the other readings, and "to_peak" finds the peak."""

import csv
import pickle

import numpy as np
import pytest
from support import T, command, logistic, noisy

import fastgrowth as fg
from fastgrowth.fitting.window import peak_times

HOURS = np.arange(0, 24.01, 0.25)


def lysing(peak=12.0, seed=0):
    sizes = logistic(np.minimum(HOURS, peak), 0.6, 1, 0.01) * np.exp(-0.2 * np.maximum(HOURS - peak, 0))
    return sizes + np.random.default_rng(seed).normal(0, 0.003, HOURS.size)


@pytest.mark.parametrize("options", [{}, {"baseline": "min"}, {"scale": "log"}, {"shared": "r"}])
def test_a_window_equals_cutting_by_hand(options):
    y, inside = noisy(count=4), (T >= 3) & (T <= 18)
    windowed, cut = fg.fit(T, y, window=(3, 18), **options), fg.fit(T[inside], y[:, inside], **options)
    for name, column in cut.to_polars(derived=True).select("r", "K_se", "t0", "aicc", "auc").to_dict().items():
        assert windowed.to_polars(derived=True)[name].to_numpy() == pytest.approx(column.to_numpy(), rel=1e-5)


def test_the_bootstrap_and_a_pickle_keep_to_the_window():
    y = noisy(count=2)
    spoilt = np.where(T > 18, 99.0, y)
    fits = pickle.loads(pickle.dumps(fg.fit(T, spoilt, window=(None, 18))))
    expected = fg.bootstrap(fg.fit(T, np.where(T > 18, np.nan, y)), n=99)
    assert fg.bootstrap(fits, n=99).upper["K"] == pytest.approx(expected.upper["K"])


@pytest.mark.parametrize(
    "window", [[(0, 10), (5, None)], ((0, 10), (5, 24)), np.array([[0, 10], [5, 24]]), ([0, 5], [10, 24])]
)
def test_a_window_for_each_series(window):
    table = fg.fit(np.arange(25), noisy(count=2, t=np.arange(25)), window=window).to_polars()
    assert table.select("window_start", "window_end", "n_points").rows() == [(0, 10, 11), (5, 24, 20)]


def test_a_time_on_an_edge_is_inside_despite_rounding():
    t = 0.1 * np.arange(30)
    assert fg.fit(t, logistic(t, 8, 1, 0.02), window=(0, 0.7)).n_points == 8


@pytest.mark.parametrize(
    ("window", "words"), [((9, 2), "start before"), (5, "a pair"), ("peak", "to_peak"), ((1, 2, 3), "3")]
)
def test_a_bad_window_is_refused(window, words):
    with pytest.raises(fg.InputError, match=words):
        fg.fit(T, noisy(), window=window)


def test_an_empty_window_is_named_as_the_cause():
    fit = fg.fit(T, noisy(), window=(100, 200))
    assert fit.status == "too_few_points"
    assert "window" in fit.message


def test_each_series_stops_at_its_own_peak_in_any_order_of_time():
    y, shuffled = np.array([lysing(9), lysing(12)]), np.random.default_rng(0).permutation(HOURS.size)
    y[:, ::7] = np.nan
    fits = fg.fit(HOURS[shuffled], y[:, shuffled], window="to_peak")
    assert fits.to_polars()["window_end"].to_numpy() == pytest.approx([9, 12], abs=0.3)
    assert fits.params["r"] == pytest.approx(0.6, rel=0.03)


@pytest.mark.parametrize("spike", [slice(0, 1), slice(20, 21), slice(20, 23), slice(70, 72), slice(96, 97)])
def test_a_spike_cannot_fake_the_peak(spike):
    y = lysing()
    y[spike] += 3
    assert peak_times(HOURS, y[None]) == pytest.approx(12, abs=0.3)


def test_a_few_readings_have_a_peak_too():
    y = np.array([[0.02, 0.1, 0.35, 0.7, 0.95, 1.0, 0.85, 0.65, 0.5], [0.02, 0.1, 0.3, 0.5, 1.0, 0.7, 0.2, 0.1, 0.1]])
    assert peak_times(np.arange(9.0), y).tolist() == [5, 4]


def test_plateaus_blanks_and_declines_are_left_whole():
    noise = np.random.default_rng(0).normal(0, 0.003, (100, HOURS.size))
    for sizes in (logistic(HOURS, 0.9, 1, 0.01), 0.0, np.exp(-0.1 * HOURS)):
        assert np.isnan(peak_times(HOURS, sizes + noise)).mean() >= 0.97
    assert np.isnan(peak_times(HOURS, (0.09 + noise / 10).round(3))).all()


def test_fits_of_different_windows_are_not_compared():
    y = noisy()
    assert fg.compare(T, y, ["logistic", "gompertz"], window=(0, 18)).fits["gompertz"].n_points == 19
    with pytest.raises(fg.InputError, match="one window"):
        fg.compare([fg.fit(T, y), fg.fit(T, y, "gompertz", window=(0, 18))])


def test_a_plot_shows_the_readings_left_out():
    lines = {line.get_gid(): line for line in fg.fit(HOURS, lysing(), window=(1, 12)).plot().axes[0].lines}
    assert lines["readings"].get_xdata().tolist() == HOURS[4:49].tolist()
    assert lines["left out"].get_xdata().tolist() == [*HOURS[:4], *HOURS[49:]]


def test_the_flag(tmp_path):
    np.savetxt(tmp_path / "well.csv", np.c_[HOURS, lysing()], delimiter=",", header="time,od", comments="")
    (row,) = csv.DictReader(command("fit", "well.csv", "--window", "2:10", cwd=tmp_path).stdout.splitlines())
    assert (row["window_start"], row["window_end"]) == ("2.0", "10.0")
    assert "START:END" in command("fit", "well.csv", "--window", "10", cwd=tmp_path).stderr
