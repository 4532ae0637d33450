import numpy as np
import polars as pl
import pytest
from scipy.integrate import quad
from support import logistic

import fastgrowth as fg


def runs(wells, model="logistic", **options):
    """Fits of wells that are given as (label, first time, last time, r, K). One with no r stays level at K."""
    rng, tables = np.random.default_rng(0), []
    for k, (label, first, last, r, K) in enumerate(wells):
        t = np.linspace(first, last, 49)
        y = (logistic(t, r, K, 0.01) if r else K) + rng.normal(0, 0.0005, t.size)
        tables.append(pl.DataFrame({"label": label, "well": f"w{k}", "t": t, "y": y + options.get("baseline", 0)}))
    return fg.fit(fg.read(pl.concat(tables), time="t", value="y", by=["label", "well"]), model, **options)


@pytest.mark.parametrize("model", ["logistic", "spline"])
def test_unlike_runs_are_compared_over_their_common_span(model):
    fits = runs([("a", 0, 10, 0.5, 1)] * 2 + [("b", 2.1, 30.3, 0.5, 1)] * 2, model, baseline=0.1)
    area = quad(logistic, 2.1, 10, args=(0.5, 1, 0.01))[0]
    for name, truth in (("auc", area), ("max_size", logistic(10, 0.5, 1, 0.01))):
        means, ratio = fg.summarise(fits, name, "label"), fg.contrast(fits, name, "label", ratio=True)
        assert means.estimate == pytest.approx([truth, truth], rel=0.005)
        assert ratio.estimate[0] == pytest.approx(1, abs=0.005)
        assert all("from 2.1 to 10" in note for note in (*means.note, *ratio.note))
    assert "span" not in fg.contrast(fits, "max_rate", "label").note[0]


def test_each_stratum_has_its_own_span_and_seconds_do_not_count():
    fits = runs([(label, late, end + late, 0.5, 1) for end in (12, 30) for label, late in (("a", 0), ("b", 0.01))])
    table, areas = fg.contrast(fits, "auc", "label", per=list("xxyy")), fits.derived["auc"]
    assert table.estimate == pytest.approx(areas[1::2] - areas[::2])
    assert "span" not in "".join(table.note)


def test_a_level_series_has_the_area_of_the_common_span():
    table = fg.summarise(runs([("a", 0, 12, 0.5, 1), ("b", 0, 48, 0, 0.05)]), "auc", "label")
    assert table.estimate[1] == pytest.approx(0.05 * 12, rel=0.01)


def test_runs_that_share_no_span_say_so():
    assert "share no span" in fg.contrast(runs([("a", 0, 8, 0.5, 1), ("b", 9, 20, 0.5, 1)]), "auc", "label").note[0]


def test_a_peak_does_not_shorten_the_span_of_greatest_sizes():
    t = np.arange(0, 30.0, 0.5)
    y = [logistic(t, r, 1, 0.01) * np.exp(-0.2 * np.maximum(t - peak, 0)) for r, peak in ((1, 10), (0.45, 22))]
    fits = fg.fit(t, y, window="to_peak")
    assert fg.summarise(fits, "max_size", ["a", "b"]).estimate == pytest.approx(fits.derived["max_size"])


def test_a_longer_run_does_not_move_an_ec50():
    def response(long):
        wells = [(str(d), 0, long if d > 1 else 24, 0.8, 1 / (1 + d / 2)) for d in (0, 0.5, 1, 2, 4, 8)]
        return fg.dose_response(runs(wells), "auc", "label")

    unlike = response(48)
    assert unlike.ec50 == pytest.approx(response(24).ec50, rel=0.01)
    assert "from 0 to 24" in unlike.note[0]
