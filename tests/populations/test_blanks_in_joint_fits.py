"""Wells that are no cultures: blanks that drift, and a level of a covariate that hardly grows."""

import io

import numpy as np
import polars as pl
import pytest

import fastgrowth as fg

HOURS = np.arange(0, 24, 0.5)
CULTURES = 12


def plate(blanks):
    """Simulated. Half the `blanks` creep up and half creep down, so their mean is the medium's."""
    rng = np.random.default_rng(0)
    K, r = rng.lognormal(0, 0.1, (CULTURES, 1)), 0.6 * rng.lognormal(0, 0.1, (CULTURES, 1))
    cultures = K / (1 + (K / 0.01 - 1) * np.exp(-r * HOURS)) + rng.normal(0, 0.003, (CULTURES, HOURS.size))
    drift = 0.012 * HOURS / 24 + rng.normal(0, 0.0003, (blanks // 2, HOURS.size))
    wells = [f"A{k + 1}" for k in range(CULTURES)] + [f"B{k + 1}" for k in range(blanks)]
    table = pl.DataFrame({"time": HOURS} | dict(zip(wells, 0.09 + np.vstack([cultures, drift, -drift]), strict=True)))
    strains = ["wt", "mutant"] * (CULTURES // 2) + ["blank"] * blanks
    layout = pl.DataFrame({"well": wells, "strain": strains}).write_csv()
    return fg.read(table, layout=io.StringIO(layout)), cultures


@pytest.mark.parametrize("options", [{"random": ("K", "r")}, {"shared": "r"}])
def test_blanks_that_drift_change_no_culture(options):
    data, cultures = plate(6)
    assert (fg.fit(data, "logistic").status[CULTURES:] != "no_growth").any()
    fits, without = fg.fit(data, "logistic", **options), fg.fit(HOURS, cultures, "logistic", **options)
    assert fits.params["r"][:CULTURES] == pytest.approx(without.params["r"], rel=1e-3)
    assert all("A blank, which takes no part" in message for message in fits.message[CULTURES:])


@pytest.mark.parametrize("random", [None, ("K", "r")])
def test_blanks_are_no_level_of_a_covariate_and_bring_no_caution(random):
    population = fg.fit(plate(6)[0], "logistic", random=random, covariates={"r": "strain"}).population
    assert not any("blank" in name for name in population.p_value)
    assert "left_out" not in population.cautions


def test_a_level_that_leaves_a_parameter_open_is_named():
    rng, dose = np.random.default_rng(0), np.repeat(["low", "high"], 8)
    K, r = rng.lognormal(0, 0.1, (16, 1)), np.where(dose == "low", 0.6, 0.05)[:, None] * rng.lognormal(0, 0.1, (16, 1))
    K[dose == "high"] = 1e6  # far from any plateau
    values = K / (1 + (K / 0.01 - 1) * np.exp(-r * HOURS)) + rng.normal(0, 0.002, (16, HOURS.size))
    rows = {"well": np.repeat(np.arange(16), HOURS.size), "dose": np.repeat(dose, HOURS.size)}
    data = fg.read(pl.DataFrame(rows | {"time": np.tile(HOURS, 16), "value": values.ravel()}), by="well")
    population = fg.fit(data, "logistic", random=("K", "r"), covariates={"K": "dose", "r": "dose"}).population
    assert population.status == "not_identified"
    assert "do not determine K for dose high" in population.message
