"""A series' weighted stand-ins, against Golub and Welsch's eigenvalue method and NumPy's polynomial fit."""

import numpy as np
import pytest

from fastgrowth.kernels.drivers import Block
from fastgrowth.kernels.panels import NODES, condensed, even_ends


def twin_of_panel(t, y, weights):
    """Nodes, values and root weights."""
    count = min(NODES, len(np.unique(t)))
    if not count:
        return np.full((3, NODES), np.nan)
    u = t - t.mean()
    basis = np.linalg.qr(np.vander(u, count, increasing=True) * weights[:, None])[0]
    nodes, vectors = np.linalg.eigh(basis.T @ (u[:, None] * basis))
    values = np.polyval(
        np.polyfit(u, y, count - 1, w=weights) if count > 1 else [np.average(y, weights=weights**2)], nodes
    )
    found = [nodes + t.mean(), values, abs(vectors[0]) * np.linalg.norm(weights)]
    return np.pad(found, ((0, 0), (0, NODES - count)), constant_values=np.nan)


def twin(t, y, ends):
    seen = ~np.isnan(y[:, 0])
    columns = t[seen], y[seen, 0], y[seen, 1] if y.shape[1] > 1 else np.ones(seen.sum())
    cuts = np.floor(ends[:-1] * seen.sum() + 0.5).astype(int)
    return np.hstack([twin_of_panel(*panel) for panel in zip(*(np.split(x, cuts) for x in columns), strict=True)])


def plate(own_times, weighted, repeats=1):
    rng = np.random.default_rng(0)
    t = np.repeat(np.cumsum(rng.uniform(0.1, 0.4, (6 if own_times else 1, 90 // repeats)), axis=1), repeats, axis=1)
    y = rng.uniform(0.5, 2, (6, 90, 1 + weighted))
    y[2, rng.random(90) < 0.3, 0] = y[3, 15:, 0] = np.nan
    return Block.of(t + 1000, y)


@pytest.mark.parametrize("repeats", [1, 6])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("own_times", [False, True])
@pytest.mark.parametrize("even", [False, True])
def test_panels_match_their_twin(even, own_times, weighted, repeats):
    block = plate(own_times, weighted, repeats)
    ends = even_ends() if even else np.linspace(0, 1, 5) ** np.arange(1.0, 7.0)[:, None]
    found = condensed(block, np.arange(6), ends)
    for i in range(6):
        expected = twin(block.t[i // block.every], block.y[i], ends[i % len(ends)])
        np.testing.assert_allclose([found.t[i], *found.y[i].T], expected, rtol=1e-8)


def test_log_scale_projects_the_logarithms():
    block = plate(own_times=False, weighted=False)
    found = condensed(block, np.array([1]), even_ends(), log_scale=True)
    np.testing.assert_allclose(np.log(found.y[0, :, 0]), twin(block.t[0], np.log(block.y[1]), even_ends()[0])[1])


def test_neighbours_and_padding_change_no_bit():
    block = plate(own_times=False, weighted=False)
    together = condensed(block, np.arange(6), even_ends())
    for i in range(6):
        t, y = (np.insert(x, [90] * 5, np.nan, axis=1) for x in (block.t, block.y[i : i + 1]))
        alone = condensed(Block.of(t, y), np.arange(1), even_ends())
        np.testing.assert_array_equal(alone.t[0], together.t[i])
        np.testing.assert_array_equal(alone.y[0], together.y[i])
