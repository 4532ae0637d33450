"""`fastgrowth.fit`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ..fitting.chunk import Chunk
from ..fitting.pipeline import fit_chunk
from ..fitting.planning import Plan, make_plan, shared_places
from ..kernels.native import WIDTH
from ..models import lookup
from ..models.definition import Model
from ..series.arrays import gather, with_sigma
from ..series.dataset import Dataset
from ..series.groups import labels_from, numbered_groups
from ..series.rows import Floats, chunks, sizes_of
from ..series.workers import Parallelism, Workers
from .fits import Fit, Fits

CHUNK_SERIES, CHUNK_POINTS = 4096, 1 << 20


def fit(
    t: Any,
    y: Any = None,
    model: str | Model = "logistic",
    *,
    method: str = "lm",
    starts: int | str = "auto",
    start: Mapping[str, Any] | None = None,
    fixed: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
    t0: Any = None,
    sigma: Any = None,
    scale: str = "linear",
    loss: str = "squared",
    baseline: Any = None,
    min_growth: Any = None,
    shared: str | Sequence[str] | None = None,
    within: Any = None,
    seed: int = 0,
    max_steps: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Fit a growth model to one series, giving a `Fit`, or to many, giving `Fits`.

    Call it as `fit(t, y, model)` on arrays, or as `fit(data, model)` on a `Dataset`. `y` is (n,), (m, n) or a list of
    series, with NaN for a missing reading. `t` is shared, or has the shape of `y`.

    method: "lm", "grid" (the 3ⁿ direct search) or "scipy". `max_steps` limits each search.
    starts: "auto" spends further starts on doubtful fits alone. A count forces that many. `seed` varies them.
    start, fixed, bounds: dicts by parameter name, of numbers or (low, high) pairs, single or one a series.
    t0: the time at which x0 stands, by default each series' first.
    sigma: each reading's relative uncertainty, as in `curve_fit`.
    scale: "linear", or "log" to fit logarithms, which sets aside readings at or under zero.
    loss: "squared", or "soft_l1" or "cauchy" to resist outliers.
    baseline: a number or one a series to subtract, "min" for each series' least reading, or "fit" to estimate it.
    min_growth: a series that changes by less is `no_growth`.
    shared: parameters that all series have in common or, with `within`, all series of a group. `within` names
    grouping columns, or is a label for each series.
    n_jobs: as in joblib. By default all cores, or what `joblib.parallel_config` says.
    progress: whether to show a bar. By default, for a long run in a terminal or a notebook.
    """
    if isinstance(t, Dataset) and isinstance(y, str | Model):
        y, model = None, y
    chosen = lookup(model)
    data, single = gather(t, y, chosen.species)
    data = data if sigma is None else with_sigma(data, sigma, chosen.species)
    plan = make_plan(
        chosen,
        data,
        method=method,
        starts=starts,
        start=start,
        fixed=fixed,
        bounds=bounds,
        t0=t0,
        scale=scale,
        loss=loss,
        baseline=baseline,
        min_growth=min_growth,
        seed=seed,
        max_steps=max_steps,
    )
    running = Parallelism(n_jobs, progress)
    if shared is not None and np.size(shared):
        from ..populations.joint import fit_together

        fits = fit_together(
            data,
            plan,
            shared_places(plan, shared),
            numbered_groups(labels_from(data, "within", within), len(data)),
            running,
        )
    elif within is not None:
        raise InputError("within says where parameters are shared, but none is. Give shared too.")
    else:
        fits = Fits(data, plan, fit_all(data, plan, running), running)
    return Fit(fits, 0) if single else fits


def seconds_for(data: Dataset, plan: Plan, refit: bool = False) -> float:
    """A rough cost on one core, for deciding whether and how finely to spread the work."""
    model = plan.parameterization.model
    starts = plan.starts or (100 if model.always_doubtful else 1)
    search = 1 if refit else starts * (1 if plan.method == "lm" else 1000)
    return 2e-8 * data.y.values.size * (30 if model.flow else 1) * search


def fit_all(data: Dataset, plan: Plan, running: Parallelism) -> Floats:
    workers = Workers(running, seconds_for(data, plan))
    most = CHUNK_SERIES * (4 if workers.count > 1 else 1)  # threads wait for the GIL some ten times a chunk
    selections = list(chunks(data.y, workers.share(len(data), most, WIDTH), CHUNK_POINTS))
    parts = (Chunk.of(data, plan, which) for which in selections)
    kept = np.zeros((plan.parameterization.rows.result_height, len(data)))
    for which, result in zip(selections, workers.map(fit_chunk, parts, sizes_of(selections), "fits"), strict=True):
        # A row of zeros that is never written takes no memory, and most fits leave several unused.
        for row in np.flatnonzero(result.view(np.int64).any(axis=1)) if len(data) > CHUNK_SERIES else [slice(None)]:
            kept[row, which] = result[row]
    return kept
