"""MICs, FIC indices and Bliss excesses, on series and boards whose answers can be worked by hand."""

import pickle
import zipfile

import numpy as np
import polars as pl
import pytest
from support import command, logistic

import fastgrowth as fg

T = np.linspace(0, 24, 25)
DOSES = np.array([0, 1, 2, 4, 8.0])
A, B = np.meshgrid(DOSES, 10 * DOSES)
BY_HAND = np.array(
    [
        [1.0, 0.8, 0.6, 0.4, 0.05],
        [0.9, 0.5, 0.3, 0.05, 0.02],
        [0.5, 0.2, 0.05, 0.02, 0.02],
        [0.3, 0.15, 0.02, 0.02, 0.02],
        [0.05, 0.02, 0.02, 0.02, 0.02],
    ]
)


def readings(shares, medium=0.0, **labels):
    """A long table of wells whose areas are in these proportions."""
    y = medium + np.ravel(shares)[:, None] * logistic(T, 0.8, 1, 0.001)
    labels = {"id": [f"w{i}" for i in range(len(y))]} | labels
    columns = {name: np.repeat(np.ravel(each), T.size) for name, each in labels.items()}
    return pl.DataFrame({"t": np.tile(T, len(y)), "y": y.ravel()} | columns)


def fitted(shares, medium=0.0, **labels):
    data = fg.read(readings(shares, medium, **labels), time="t", value="y", by=["id", *labels])
    return fg.fit(data)


def board(shares, a=A, b=B):
    return fg.dose_response(fitted(shares, a=a, b=b), "auc", ["a", "b"])


@pytest.mark.parametrize(
    ("shares", "share", "mic", "where"),
    [
        ([1, 0.9, 0.4, 0.09, 0], 0.1, 4, "within"),
        ([1, 0.9, 0.4, 0.09, 0], 0.5, 2, "within"),
        ([1, 0.05, 0.4, 0.11, 0], 0.1, 8, "within"),
        ([1, 1, 1, 0, 0.2], 0.1, np.inf, "above"),
        ([1, 0.05, 0, 0, 0], 0.1, 1, "at or below"),
    ],
)
def test_the_mic_is_the_least_dose_from_which_on_growth_is_inhibited(shares, share, mic, where):
    table = fg.dose_response(fitted(shares, dose=DOSES), "auc", "dose", mic_share=share)
    assert (table.mic[0], table.mic_range[0]) == (mic, where)


def test_an_mic_needs_no_curve():
    table = fg.dose_response(fitted([1, 0.01], dose=[0, 4]), "auc", "dose")
    assert np.isnan(table.ec50[0])
    assert table.mic[0] == 4


@pytest.mark.parametrize(
    ("name", "doses", "medium", "reason"),
    [("lag", DOSES, 0, "not an amount"), ("auc", DOSES + 1, 0, "no untreated"), ("auc", DOSES, 0.15, "the medium")],
)
def test_no_mic_has_a_reason(name, doses, medium, reason):
    table = fg.dose_response(fitted([1, 0.9, 0.4, 0.05, 0.02], medium, dose=doses), name, "dose")
    assert np.isnan(table.mic[0])
    assert reason in table.mic_note[0]
    assert reason in repr(table)


def test_a_share_in_percent_is_refused():
    with pytest.raises(fg.InputError, match="between 0 and 1"):
        fg.dose_response(fitted([1, 0.01], dose=[0, 4]), "auc", "dose", mic_share=10)


def test_a_board_worked_by_hand():
    found = pickle.loads(pickle.dumps(board(BY_HAND)))
    assert (found.mic_a[0], found.mic_b[0]) == (8, 80)
    assert (found.fic_index[0], found.fic_bound[0], found.fic_dose_a[0], found.fic_dose_b[0]) == (0.5, "", 2, 20)
    assert found.bliss_excess[0] == pytest.approx((1.85 * 1.75 - (0.87 + 0.29 + 0.21 + 0.08)) / 16, abs=1e-4)
    pairs = found.pairs
    assert pairs.bliss_excess[(pairs.dose_a == 2) & (pairs.dose_b == 10)] == pytest.approx([0.6 * 0.9 - 0.3], abs=1e-4)


def test_one_failed_well_is_not_synergy():
    found = board(np.where((A == 1) & (B == 10), 0, BY_HAND))
    assert found.fic_index[0] == 0.5
    assert "higher doses grew" in found.note[0]


@pytest.mark.parametrize(
    ("kept", "index", "bound"), [(A < 8, 2 / 4 + 20 / 80, "below"), (A % 8 == 0, 8 / 8 + 10 / 80, "at or above")]
)
def test_an_mic_beyond_the_range_makes_the_index_a_bound(kept, index, bound):
    found = board(BY_HAND[kept], A[kept], B[kept])
    assert (found.fic_index[0], found.fic_bound[0]) == (index, bound)


def test_a_drug_mixed_with_itself_is_additive():
    found = board(1 / (1 + ((A + B / 10) / 5.9) ** 8))
    assert (found.mic_a[0], found.mic_b[0], found.fic_index[0]) == (8, 80, 1)


def test_independent_drugs_have_no_excess_on_average():
    boards = 100
    shares = 1 / (1 + (A / 2) ** 2) / (1 + B / 15) * np.random.default_rng(0).normal(1, 0.05, (boards, *A.shape))
    labels = {"a": np.tile(A.ravel(), boards), "b": np.tile(B.ravel(), boards), "k": np.repeat(range(boards), A.size)}
    excess = fg.dose_response(fitted(shares, **labels), "auc", ["a", "b"], per="k").bliss_excess
    assert abs(excess.mean()) < 3 * excess.std() / np.sqrt(boards) < 0.005


def test_two_series_are_no_board():
    with pytest.raises(fg.InputError, match="no well has both"):
        board([1, 0.5, 0.5], [0, 1, 0], [0, 0, 1])


def test_a_board_with_no_untreated_well_says_so_in_its_picture():
    figure = board(BY_HAND.ravel()[1:], A.ravel()[1:], B.ravel()[1:]).plot()
    assert "no untreated well" in figure.axes[0].texts[0].get_text()


def test_the_command_writes_the_pairs_and_the_heat_map(tmp_path):
    readings(BY_HAND, a=A, b=B).write_csv(tmp_path / "plate.csv")
    words = "dose-response plate.csv --time t --value y --by id,a,b --dose a,b --out board.xlsx --report board.html"
    done = command(*words.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    with zipfile.ZipFile(tmp_path / "board.xlsx") as workbook:
        assert b'name="pairs"' in workbook.read("xl/workbook.xml")
    assert "<div data-boards=" in (tmp_path / "board.html").read_text(encoding="utf-8")
