"""The ratio of two EC50s: how often its interval holds the truth, and what is said when there is none."""

import pickle

import numpy as np
import polars as pl
import pytest
from support import logistic

import fastgrowth as fg

T = np.linspace(0, 24, 25)
DOSES = np.repeat([0, 0.25, 0.5, 1, 2, 4, 8, 32], 3)
PLATES = 300
CHANCE = 3 * np.sqrt(0.95 * 0.05 / PLATES)  # three standard errors of a share


def table_of(ec50s, plates=1, slope=2.0, units=None, limit=0.2, **options):
    """Simulated plates, each with a strain for each EC50."""
    rng, (plate, strain, well) = np.random.default_rng(0), np.indices((plates, len(ec50s), len(DOSES))).reshape(3, -1)
    rates = (0.2 + 0.5 / (1 + (DOSES[well] / np.array(ec50s)[strain]) ** slope)) * rng.lognormal(0, 0.03, len(well))
    y = logistic(T, rates[:, None], 1, 0.02) + rng.normal(0, 0.001, (len(well), len(T)))
    doses = [f"{DOSES[k]} {units[n] if units else ''}" for k, n in zip(well, strain, strict=True)]
    columns = {"strain": [f"s{k}" for k in strain], "plate": plate, "dose": doses, "well": well}
    frame = pl.DataFrame({name: np.repeat(x, len(T)) for name, x in columns.items()})
    data = fg.read(frame.with_columns(t=np.tile(T, len(y)), y=y.ravel()), time="t", value="y", by=list(columns))
    return fg.dose_response(fg.fit(data), "r", "dose", per=["strain", "plate"], limit=limit, **options)


def one_at_a_time(table):
    """Each plate's ratio as if it were the only one, with no adjustment for the others."""
    record = pickle.loads(pickle.dumps(table)).__getstate__()
    for plate in range(PLATES):
        rows, state = np.flatnonzero(table.groups["plate"] == str(plate)), dict(record["summary"])
        for part in ("groups", "columns"):
            state[part] = {name: column[rows] for name, column in state[part].items()}
        state |= {part: [state[part][i] for i in rows] for part in ("shapes", "wells", "residual_df")}
        own = object.__new__(type(table))
        own.__setstate__(record | {"summary": state})
        yield own.ratios()


def coverage(first, second):
    found = one_at_a_time(table_of((first, second), PLATES))
    return np.mean([each.lower[0] < second / first < each.upper[0] for each in found])


def test_the_interval_holds_the_true_ratio_at_its_level():
    assert coverage(1, 3) == pytest.approx(0.95, abs=CHANCE)


def test_at_the_edge_of_the_doses_it_errs_on_the_safe_side():
    """An EC50 of 30 is found above the highest dose on some plates, and those give only a bound."""
    assert coverage(2, 30) > 0.95 - CHANCE


def test_the_reference_may_be_either_strain():
    table = table_of((1, 3), reference="s1")
    down, up = table.ratios(), table.ratios("s0")
    assert up.ratio == pytest.approx(table.ec50[1] / table.ec50[0])
    assert np.r_[down.ratio, down.lower, down.upper] == pytest.approx(1 / np.r_[up.ratio, up.upper, up.lower])


def test_beyond_the_doses_there_is_a_bound_and_with_no_effect_nothing():
    table = table_of((1, 60, 1e9))
    found = table.ratios()
    assert np.isnan([*found.ratio, found.lower[1], found.upper[1]]).all()
    assert (found.lower[0], found.upper[0]) == (32 / table.ec50_upper[0], np.inf)
    assert ("only that the ratio is above" in found.note[0], found.note[1]) == (True, "It has no EC50.")


@pytest.mark.parametrize("limit", [0.2, "fit"])
def test_a_bound_is_adjusted_like_the_other_rows(limit):
    table, at_its_level = (table_of((1, 0.18, 3, 2), limit=limit, level=level) for level in (0.95, 0.95 ** (1 / 3)))
    found = table.ratios()
    assert "adjusted for 3" in repr(found)
    assert np.isnan(found.ratio).tolist() == [True, False, False]
    assert found.upper[0] == pytest.approx(max(at_its_level.ec50_upper[1], 0.25) / at_its_level.ec50_lower[0])
    assert found.upper[0] > max(table.ec50_upper[1], 0.25) / table.ec50_lower[0]


def test_doses_in_units_that_cannot_be_converted_have_no_ratio():
    table = table_of((1, 3), units=["µM", "mg/L"])
    assert table.ec50_unit.tolist() == ["µM", "mg/L"]
    assert "another unit" in table.ratios().note[0]


def test_a_reference_that_is_not_there():
    with pytest.raises(fg.InputError, match="reference"):
        table_of((1, 3), reference="wild")
    with pytest.raises(fg.InputError, match="no two EC50s"):
        table_of((1,)).ratios()


def test_strains_can_be_drawn_on_one_pair_of_axes():
    table = fg.dose_response(fg.fit(fg.example("plate")), "r", "dose", per="strain")
    (axes,) = table.plot(together=True).axes
    marks = [line for line in axes.lines if line.get_gid() == "ec50"]
    assert [10 ** mark.get_xdata()[0] for mark in marks] == pytest.approx(table.ec50)
    assert len({mark.get_color() for mark in marks}) == len(table)
    assert [text.get_text().split(":")[0] for text in axes.get_legend().get_texts()] == list(table.groups["strain"])
    with pytest.raises(fg.InputError, match="strain"):
        table.plot(together="strian")
