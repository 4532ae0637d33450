"""Each plate's quality, against the definitions written out."""

import numpy as np
import pytest

from fastgrowth.experiments.screens.places import corrected
from fastgrowth.experiments.screens.quality import plate_quality
from fastgrowth.experiments.screens.record import Wells

EDGES = [1.0, 1.3, 1.8, 1.3, 1.0]


@pytest.fixture(scope="module")
def simulated():
    """Five replicates, with a column of each kind of control. The fourth is mislabelled, and the fifth died."""
    rng = np.random.default_rng(0)
    plate, row, column = np.indices((5, 16, 24)).reshape(3, -1)
    is_control, is_positive = column == 4, column == 19
    strain = np.select([is_control, is_positive], [0, 1], 2 + 24 * row + column)
    effects = np.r_[1, 0.2, np.where(rng.random(384) < 0.15, 0.5, 1)]
    grown = np.where((plate == 3) & (strain > 1), rng.integers(2, 386, plate.size), strain)
    edge = np.where((row % 15 == 0) | (column % 23 == 0), np.take(EDGES, plate), 1)
    values = effects[grown] * edge * np.exp(rng.normal(0, 0.03, plate.size)) * (plate < 4)
    found = corrected(values, plate, row, column, strain, is_control)
    wells = Wells(
        np.arange(plate.size), plate, row, column, strain, plate < 0, is_control, values, found.before, found.after
    )
    quality = plate_quality(wells, {"plate": np.array(list("abcde"))}, strain, is_positive, found.terms, found.notes)
    return found.after.reshape(5, 16, 24), quality.columns


def test_the_controls_scatter_and_z_prime(simulated):
    after, quality = simulated
    control, positive = after[:, :, 4], after[:, :, 19]
    sds = [x.std(axis=1, ddof=1) for x in (control, positive)]
    np.testing.assert_allclose(quality["control_cv"], sds[0] / control.mean(axis=1))
    np.testing.assert_allclose(quality["z_prime"], 1 - 3 * sum(sds) / (control - positive).mean(axis=1))


def test_the_edge_effect_is_that_which_was_simulated(simulated):
    np.testing.assert_allclose(simulated[1]["edge_effect"], [*EDGES[:4], np.nan], rtol=0.02)


def test_agreement_shows_the_mislabelled_plate(simulated):
    after, quality = simulated
    tested = np.delete(after, [4, 19], axis=2).reshape(5, -1)
    assert quality["replicate_r"][0] == pytest.approx(np.corrcoef(tested[0], tested[1:4].mean(axis=0))[0, 1])
    assert quality["replicate_r"][:3].min() > 0.8 > 0.2 > quality["replicate_r"][3]


def test_a_dead_plate_has_only_its_note(simulated):
    quality = simulated[1]
    assert quality["n"].tolist() == [384, 384, 384, 384, 0]
    assert np.isnan(quality["replicate_r"][4])
    assert "nothing on it grew" in quality["note"][4]
