"""The plots draw the right numbers, say what they show, and survive awkward data."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.text import Text
from plates import NAMES, awkward, dataset, named, plate, two_species, wells_in_doubt
from scipy.stats import t as student
from support import T, logistic, noisy, python

import fastgrowth as fg
from fastgrowth.api.face import record_of
from fastgrowth.api.intervals import intervals_of
from fastgrowth.output.batch import paired
from fastgrowth.output.traces import traces


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def fits():
    return fg.fit(plate())


def words(figure):
    figure.set_layout_engine("none")  # the slow part of drawing
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


def drawn(figure, gid):
    return figure.findobj(lambda artist: artist.get_gid() == gid)


def trace_of(fits, intervals=None):
    return traces(paired(record_of(fits), intervals_of(intervals)), 20, 1000)


@pytest.mark.wheel
def test_one_fit_shows_its_data_curve_and_residuals(fits):
    figure = fits["A1"].plot()
    t, curve = drawn(figure, "curve")[0].get_data()
    assert curve == pytest.approx(logistic(t, **fits["A1"].params))
    assert drawn(figure, "readings")[0].get_ydata() == pytest.approx(fits.data.y[0])
    assert drawn(figure, "residuals")[0].get_ydata() == pytest.approx(fits["A1"].residuals())
    text = words(figure)
    assert all(part in text for part in ("A1", "time (h)", "OD", "95% confidence band (delta method)"))
    assert figure.number in plt.get_fignums()


@pytest.mark.parametrize("options", [{}, {"baseline": -0.25}])
def test_the_delta_band_follows_from_the_covariance(options):
    fits = fg.fit(T, noisy(count=1), **options)
    (trace,), params = trace_of(fits), np.array(list(fits[0].params.values()))
    slopes = np.array([logistic(trace.grid, *(params + 1e-20j * step)).imag * 1e20 for step in np.eye(3)])
    reach = student.ppf(0.975, len(T) - 3) * np.sqrt(np.einsum("it,ij,jt->t", slopes, fits[0].cov, slopes))
    assert trace.high[:, 0] == pytest.approx(fits[0].predict(trace.grid) + reach)
    assert trace.low[:, 0] == pytest.approx(fits[0].predict(trace.grid) - reach)


@pytest.mark.parametrize("kind", ["residual", "case"])
def test_the_bootstrap_band_is_that_of_the_intervals(kind):
    fits = fg.fit([T, T[:20] + 5, T], [noisy(), noisy(seed=1)[:20], noisy(seed=2)], baseline=-0.1)
    intervals = fg.bootstrap(fits, 39, kind, 0.9)
    for i, trace in zip((2, 1), trace_of(fits[[2, 1]], intervals), strict=True):
        low, high = intervals.band(trace.grid)
        assert (trace.low[:, 0], trace.high[:, 0]) == (pytest.approx(low[i]), pytest.approx(high[i]))
    for given in (intervals, fg.bootstrap(fits[1], 39, kind, 0.9)):
        assert (
            f"90% confidence band ({kind} bootstrap)" in fits[1].plot(intervals=given).legends[0].texts[-1].get_text()
        )


@pytest.mark.wheel
def test_a_plate_is_laid_out_by_well(fits):
    figure = fits[::-1].plot()
    boxes = drawn(figure, "wells")[0].get_paths()
    assert len(boxes) == 96
    assert boxes[0].vertices[:4].mean(axis=0) == pytest.approx([11, 7])
    signs = {tuple(np.round(text.get_position())): text.get_text() for text in figure.axes[0].texts}
    by_well = {f"{'ABCDEFGH'[int(row)]}{column + 1:.0f}": sign for (column, row), sign in signs.items()}
    assert set(by_well) == wells_in_doubt(fits)
    assert [by_well[well] for well in ("A2", "A3", "A4")] == ["?", "~", "<"]  # A3 did not grow, unlike its replicates
    assert "? not_identified" in words(figure)


def test_each_file_has_its_plate_and_other_repeats_get_a_grid():
    wells, y = [f"{row}{column}" for row in "AB" for column in range(1, 5)] * 2, noisy(count=16)
    files = fg.fit(dataset(T, y, groups={"well": wells, "file": ["a.csv"] * 8 + ["b.csv"] * 8}))
    assert [axes.get_title("left") for axes in files.plot().axes] == ["a.csv", "b.csv"]
    repeats = fg.fit(dataset(T, y, groups={"well": wells}))
    assert len(repeats.plot().axes) == 16
    with pytest.raises(fg.InputError, match="A1 has several series"):
        repeats.plot("plate")
    assert not drawn(fg.fit(dataset(T, y, [f"T{k + 1}" for k in range(16)])).plot(), "wells")


def test_a_capped_grid_says_so(fits):
    figure = fits.plot("grid")
    assert len(figure.axes) == 48
    assert "first 48" in figure.get_suptitle()
    assert figure.axes[1].get_title("left") == "A2\nnot_identified"


@pytest.mark.wheel
def test_parameters_by_group(fits):
    intervals = fg.bootstrap(fits, 39)
    figure = fits.plot("parameters", by="dose", names=["K", "max_rate"], intervals=intervals)
    capacity, rate = figure.axes
    assert (capacity.get_ylabel(), rate.get_ylabel()) == ("K (OD)", "max_rate (OD/h)")
    assert [label.get_text() for label in rate.get_xticklabels()] == ["0.25", "0.5", "2", "10"]
    (x, low), (_, high) = drawn(capacity, "intervals")[-1].get_segments()[0]
    assert (round(x), low, high) == (3, intervals.lower["K"][0], intervals.upper["K"][0])
    assert capacity.get_ylim()[1] < 2, "the K that is not determined must not set the scale"
    assert drawn(capacity, "beyond")
    assert "2 of 96 series have no K" in words(figure)


def test_models_side_by_side():
    figure = fg.compare(T, noisy(count=7), ["gompertz", "logistic"]).plot()
    assert [axes.get_title("left").split("\n")[0] for axes in figure.axes[:2]] == ["gompertz", "logistic (best)"]
    assert "logistic 7" in figure.get_suptitle()
    assert "first 6" in figure.get_suptitle()
    assert "no AICc" in words(fg.compare([], [], ["gompertz", "logistic"]).plot())


def test_names_stay_text():
    fits = fg.fit(named())
    for figure in (fits.plot(), fits.plot("parameters", by=NAMES[2], names="r")):
        assert all(name in words(figure) for name in NAMES[2:4])
    figure = two_species()[0].plot()
    assert "_one $two$" in words(figure)
    assert [line.get_linestyle() for line in drawn(figure, "curve")] == ["-", "--"]


@pytest.mark.parametrize("options", [{}, {"scale": "log"}, {"model": "cui_lawson", "baseline": "min"}])
def test_awkward_series(options):
    fits = awkward(**options)
    assert "no usable readings" in words(fits.plot())
    assert "have no r" in words(fits.plot("parameters", names="r"))
    assert "infinite" in fits[5].plot().get_suptitle()
    unsorted, *_, long = trace_of(fits)
    assert (np.diff(unsorted.t) > 0).all()
    y, curve = unsorted.y[:, 0], fits[0].predict(unsorted.t)
    misses = np.log(y / curve) if "scale" in options else y - curve
    assert unsorted.residuals[:, 0] == pytest.approx(misses, abs=1e-5)
    assert (len(long.t) <= 1000, long.y.max(), "Thinned" in long.note) == (True, 3.0, True)
    assert "no series" in fits[:0].plot().get_suptitle()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "plates"}, "Did you mean 'plate'"),
        ({"by": "dose"}, "only to kind='parameters'"),
        ({"kind": "parameters", "by": "does"}, "Did you mean 'dose'"),
        ({"kind": "parameters", "names": ["lags"]}, "Did you mean 'lag'"),
        ({"kind": "parameters", "names": []}, "must be a list"),
        ({"intervals": True}, "what fg.bootstrap returned"),
    ],
)
def test_bad_arguments(fits, arguments, message):
    with pytest.raises(fg.InputError, match=message):
        fits.plot(**arguments)
    assert not plt.get_fignums()


def test_intervals_of_other_fits_are_refused(fits):
    with pytest.raises(fg.InputError, match="of other fits"):
        fits.plot(intervals=fg.bootstrap(fg.fit(fits.data, baseline=0.01), 39))


def test_a_notebook_is_left_one_copy_to_show(fits, monkeypatch):
    figure = fits[0].plot()
    monkeypatch.setattr(plt, "get_backend", lambda: "module://matplotlib_inline.backend_inline")
    figure._repr_mimebundle_()
    assert not plt.get_fignums()


def test_fitting_imports_no_drawing_library():
    code = "import sys, fastgrowth as fg; fg.Fits, fg.Comparison; assert not {'matplotlib', 'jinja2'} & {*sys.modules}"
    assert python("-c", code).returncode == 0
