"""Which figures each caution puts in doubt, what it suggests, and what is said when none can be sought."""

import numpy as np
import pytest
from support import T, noisy

import fastgrowth as fg
from fastgrowth.cautions.rules import CAUTIONS, REMARKS

RATES = {"max_specific_rate", "doubling_time"}
LAGS = {"lag", "log_lag"}
FASTEST = {"max_rate", "t_max_rate", "size_at_max_rate", "lag"}
PLATEAU = {"t10", "t50", "t90"}
EXPECTED = {
    "drift": (RATES | LAGS | FASTEST, "--min-growth"),
    "blank_rises": (RATES | LAGS | FASTEST, None),
    "baseline": (RATES | {"log_lag"}, None),
    "unused_blank": (RATES | {"log_lag"}, None),
    "below_zero": (RATES | LAGS, "--baseline fit"),
    "decades": (RATES | LAGS, "--scale log"),
    "dropped_zeros": (RATES | LAGS, None),
    "spike": (RATES | LAGS | FASTEST, "{cure}"),
    "decline": (FASTEST | PLATEAU | {"max_size"}, "--window to_peak"),
    "rate_disagrees": (RATES | {"log_lag"}, "--model spline"),
    "no_plateau": (PLATEAU, None),
    "extrapolated": (FASTEST - {"t_max_rate"}, "--model spline"),
    "late_start": (set(), "--t0"),
    "under_limit": (LAGS, None),
    "serial_noise": (set(), "--bootstrap"),
    "small_counts": (set(), None),
}


@pytest.mark.parametrize("rule", [rule for rule in CAUTIONS if rule.name in EXPECTED], ids=lambda rule: rule.name)
def test_a_caution_doubts_the_figures_that_its_fault_moves(rule):
    figures, cure = EXPECTED[rule.name]
    assert set(rule.figures) == figures
    assert bool(rule.reason) == bool(figures)
    assert rule.cure.startswith(cure) if cure else not rule.cure


def test_every_remark_is_about_some_figure():
    assert all(rule.figures and rule.reason for rule in REMARKS)


def test_readings_that_were_changed_after_the_fit_get_no_cautions_and_the_message_says_why():
    y = noisy(count=12_000)  # too many to be copied
    fits = fg.fit(T, y, n_jobs=1)
    y *= np.linspace(1, 2, len(T))
    assert fits.message[0].startswith("Converged. No cautions were sought")
    assert set(fits.to_polars()["cautions"]) == {""}
