"""A simulated plate whose strongest wells go off the reader's scale."""

import io

import numpy as np
import pytest

import fastgrowth as fg

HOURS, TOP = np.arange(0, 24.01, 0.5), 1.2
PLATEAUS = np.array([1.5, 1.55, 1.45, 0.8, 0.85, 0.75, 0, 0])
WELLS = [f"A{k}" for k in range(1, 9)]
STRAINS = ["strong"] * 3 + ["weak"] * 3 + ["blank"] * 2


def plate(written_as="OVRFLW", unread=None, mapped=False):
    unchecked = 0.01 * np.exp(0.6 * HOURS[:, None])  # every culture has the same inoculum and rate
    y = 0.09 + PLATEAUS * unchecked / (PLATEAUS + unchecked - 0.01 * (PLATEAUS > 0))
    y += np.random.default_rng(0).normal(0, 0.002, (49, 8))
    cells = np.where(y > TOP, written_as, y.round(4).astype(str))
    if unread:
        cells[:, 0] = unread
    rows = [",".join(["time", *WELLS]), *(",".join([str(t), *row]) for t, row in zip(HOURS, cells, strict=True))]
    layout = "well,strain\n" + "".join(f"{well},{strain}\n" for well, strain in zip(WELLS, STRAINS, strict=True))
    return fg.read(io.StringIO("\n".join(rows)), layout=io.StringIO(layout) if mapped else None)


def test_a_mixed_model_leaves_out_what_is_off_the_scale_and_says_so():
    with pytest.warns(UserWarning, match="over the instrument's limit were left out"):
        fits = fg.fit(plate(mapped=True), random="K")
    assert fits.params["K"][:6] == pytest.approx(PLATEAUS[:6], rel=0.03)


@pytest.mark.parametrize(("model", "is_capped"), [("spline", True), ("logistic", False)])
def test_a_contrast_says_where_the_spline_stopped_at_the_limit(model, is_capped):
    (note,) = fg.contrast(fg.fit(plate(mapped=True), model), "max_size", by="strain").to_polars()["note"]
    assert ("series went off the scale" in note) == is_capped


@pytest.mark.parametrize(
    ("cell", "cause"), [("OVRFLW", "Wholly beyond"), ("<0.02", "Wholly beyond"), ("NA", "No read")]
)
def test_a_well_with_no_number_is_left_out_for_its_true_cause(cell, cause):
    assert any(note.startswith(cause) and "A1" in note for note in plate(unread=cell).notes)


@pytest.mark.parametrize(("cell", "is_noted"), [(str(TOP), True), ("OVRFLW", False)])
def test_a_ceiling_is_noted_before_the_blanks_hide_it(cell, is_noted):
    assert any("ceiling" in note and "A3" in note for note in plate(cell, mapped=True).notes) == is_noted
