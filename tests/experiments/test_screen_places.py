"""The correction for a well's place, against simulated plates whose truth is known."""

from types import SimpleNamespace

import numpy as np
import pytest

from fastgrowth.experiments.screens.places import corrected

NOISE = 0.03


def ring(row, column):
    return np.minimum.reduce([row, row.max() - row, column, column.max() - column])


SHAPES = {
    "rim": lambda r, c: 0.5 * (ring(r, c) == 0) + 0.1 * (ring(r, c) == 1) + 0.15 * r / r.max(),
    "bowl": lambda r, c: 0.6 * ((r / r.max() - 0.5) ** 2 + (c / c.max() - 0.5) ** 2),
    "fading": lambda r, c: -0.4 * np.exp(-ring(r, c) / 2),
    "one side": lambda r, c: -0.3 * np.exp(-1.0 * r),
    "patch": lambda r, c: 0.25 * np.exp(-((r / r.max() - 0.3) ** 2 + (c / c.max() - 0.7) ** 2) / 0.08),
    "stripes": lambda r, c: 0.1 * (r % 2),
}


def stack(shape=(16, 24), place=SHAPES["rim"], *, plates=30, hits=0.05, controls=None, filled=None):
    """Simulated plates, on which `fair` is what each well would have given with no effect of place."""
    rng = np.random.default_rng(0)
    row, column = np.indices(shape).reshape(2, -1)
    keep = np.ones(row.size, bool) if filled is None else filled(row, column)
    is_control = rng.permutation(row.size) < max(8, row.size / 24) if controls is None else controls(row, column)
    row, column, is_control, height = (np.tile(x[keep], plates) for x in (row, column, is_control, place(row, column)))
    plate = np.repeat(np.arange(plates), keep.sum())
    effect = np.where((rng.random(row.size) < hits) & ~is_control, rng.choice([0, 0.3, 0.6, 0.8], row.size), 1)
    fair = effect * np.exp(rng.normal(0, NOISE, row.size))
    values = fair * np.exp(height + rng.normal(0, 0.3, plates)[plate])
    strain = np.where(is_control, 0, np.arange(row.size) + 1)
    return SimpleNamespace(
        values=values, plate=plate, row=row, column=column, strain=strain, is_control=is_control, fair=fair
    )


def correct(wells, which=slice(None)):
    names = ("values", "plate", "row", "column", "strain", "is_control")
    return corrected(*(getattr(wells, name)[which] for name in names))


def error(relative, wells):
    grew = wells.fair > 0
    return np.sqrt(np.mean(np.log(relative[grew] / wells.fair[grew]) ** 2))


@pytest.mark.parametrize("shape", [(8, 12), (16, 24), (32, 48)])
@pytest.mark.parametrize("place", SHAPES)
def test_what_is_left_of_place_is_less_than_the_noise(shape, place):
    wells = stack(shape, SHAPES[place])
    found = correct(wells)
    assert error(found.after, wells) < NOISE < error(found.before, wells)
    assert not found.notes.any()


def test_a_flat_plate_is_hardly_disturbed():
    wells = stack(place=lambda r, c: 0 * r)
    found = correct(wells)
    assert error(found.after, wells) < 1.25 * error(found.before, wells)


def test_hits_and_zeros_do_not_bend_it():
    wells = stack(hits=0.3)
    found = correct(wells)
    assert error(found.after, wells) < NOISE / 2
    assert (found.after[wells.fair == 0] == 0).all()


def test_a_row_of_hits_is_kept():
    wells = stack()
    for values in (wells.values, wells.fair):
        values[(wells.row == 5) & ~wells.is_control] *= 0.8
    assert error(correct(wells).after, wells) < NOISE / 2


@pytest.mark.parametrize("shape", [(8, 12), (16, 24)])
def test_controls_in_one_column_may_differ_from_the_rest(shape):
    wells = stack(shape, controls=lambda r, c: c == 0)
    for values in (wells.values, wells.fair):
        values[~wells.is_control] *= 0.9
    assert error(correct(wells).after, wells) < 0.75 * NOISE


def test_controls_that_fill_the_rim_are_corrected_with_a_note():
    wells = stack(controls=lambda r, c: ring(r, c) == 0)
    found = correct(wells)
    assert error(found.after, wells) < NOISE / 2
    assert all("fill the outer ring" in note for note in found.notes)


@pytest.mark.parametrize("filled", [lambda r, c: c < 7, lambda r, c: r < 3, lambda r, c: ring(r, c) > 0])
def test_partly_filled_plates(filled):
    wells = stack(filled=filled, controls=lambda r, c: (r + c) % 7 == 0)
    assert error(correct(wells).after, wells) < NOISE / 2


def test_repeated_strains_show_the_place_though_they_all_differ():
    wells, rng = stack(hits=0), np.random.default_rng(1)
    wells.strain = np.where(wells.is_control, 0, rng.integers(1, 50, wells.row.size))
    for values in (wells.values, wells.fair):
        values *= np.r_[1, np.geomspace(0.05, 5, 49)][wells.strain]
    assert error(correct(wells).after, wells) < NOISE / 2


@pytest.mark.parametrize("half_at", [2, 5, 8, 10])
def test_a_dilution_series_is_left_alone(half_at):
    wells = stack((8, 12), hits=0, controls=lambda r, c: c == 0)
    wells.values /= 1 + 3.0 ** (wells.column - half_at)
    found = correct(wells)
    np.testing.assert_array_equal(found.after, found.before)
    assert not found.terms.any()
    assert all(note.startswith("not corrected for place") for note in found.notes)


@pytest.mark.parametrize("last_two", [(1, 0.6), (1, 0.3), (0.9, 0.6)])
def test_the_highest_doses_do_not_pass_for_an_edge(last_two):
    wells = stack((8, 12), hits=0, controls=lambda r, c: c == 0)
    wells.values *= np.r_[np.ones(10), last_two][wells.column]
    assert np.median(correct(wells).after[wells.column == 11]) == pytest.approx(last_two[1], rel=0.1)


@pytest.mark.parametrize(("strains", "words"), [(6, "too few different strains"), (24, "by row or column")])
def test_treatments_by_column_are_left_alone(strains, words):
    wells = stack(plates=1, controls=lambda r, c: c == 0)
    wells.strain = wells.column % strains
    found = correct(wells)
    np.testing.assert_array_equal(found.after, found.before)
    assert words in found.notes[0]


def test_bad_plates_get_a_note_and_change_no_other():
    wells = stack(plates=5)
    alone = correct(wells, wells.plate == 4)
    wells.values[wells.plate == 0] = 0
    wells.is_control[wells.plate == 1] = False
    wells.values[(wells.plate == 2) & wells.is_control] = 0
    wells.values[wells.plate == 3] = np.nan
    found = correct(wells)
    for note, words in zip(found.notes, ["nothing on it grew", "no controls", "did not grow", "a value"], strict=False):
        assert words in note
    assert np.isnan(found.after[wells.plate < 4]).all()
    np.testing.assert_array_equal(found.after[wells.plate == 4], alone.after)


def test_a_dead_plate_is_left_out_though_its_wells_have_areas():
    w = stack(plates=2)
    found = corrected(w.values, w.plate, w.row, w.column, w.strain, w.is_control, no_growth=w.plate == 0)
    assert found.notes.tolist() == ["left out: nothing on it grew", ""]


def test_without_controls_the_typical_well_is_one():
    found = correct(stack(plates=1, controls=lambda r, c: r < 0))
    assert np.median(found.before) == pytest.approx(1)
    assert np.median(found.after) == pytest.approx(1)


def test_a_few_wells_with_no_place_are_not_set_beside_corrected_ones():
    wells = stack(plates=1)
    nameless = wells.row == 0
    wells.row[nameless] = wells.column[nameless] = -1
    found = correct(wells)
    np.testing.assert_array_equal(np.isnan(found.after), nameless)
    assert np.nanmax(found.after) < 1 + 5 * NOISE
    assert "left out" in found.notes[0]


@pytest.mark.parametrize("nameless", [300, 384])
def test_wells_keep_a_value_if_most_have_no_place(nameless):
    wells = stack(plates=1)
    wells.row[:nameless] = wells.column[:nameless] = -1
    found = correct(wells)
    assert np.isfinite(found.after).all()
    assert "such as A1" in found.notes[0]


def test_values_with_no_noise():
    wells = stack(plates=1, hits=0)
    wells.values /= wells.fair
    np.testing.assert_allclose(correct(wells).after, 1, atol=1e-4)
