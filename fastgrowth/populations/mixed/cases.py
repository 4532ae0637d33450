"""The bootstrap of a pooled fit. Each reading is another individual, so it is readings that are drawn, from among
those with the same labels."""

from dataclasses import replace

import numpy as np

from ...series.dataset import Dataset
from ...series.rows import Floats, Rows
from ...series.workers import Parallelism
from .. import membership
from .cohort import PASSES, Cohort
from .gaps import counted_readings
from .pooled import with_unbiased_noise
from .record import MixedSolution
from .resampling import resampled


def resampled_readings(fits: MixedSolution, n: int, seed: int) -> Floats:
    """As `resampled`, which draws whole series."""
    draws = resampled(replace(fits, cohort=_by_reading(fits.cohort, fits.parallelism)), n, seed)
    return with_unbiased_noise(fits.population, draws)


def _by_reading(cohort: Cohort, parallelism: Parallelism) -> Cohort:
    """With a series for each reading that was fitted. Its likelihood is the same."""
    plan, rows = cohort.plan, cohort.plan.parameterization.rows
    workers = membership.workers_for(cohort.data, plan, parallelism, len(cohort.data), PASSES)
    parts = membership.survey_members(cohort.data, plan, np.array(cohort.typical["span"]), workers)
    owners, readings = [], []
    for chunk in parts:
        places = np.arange(len(cohort.data))[chunk.which]
        counted = counted_readings(plan, chunk.block) & cohort.included[places, None]
        owners.append(places[np.nonzero(counted)[0]])
        times = np.broadcast_to(chunk.block.t, counted.shape)
        readings.append(np.column_stack([times[counted], chunk.block.y[counted]]))
    order = np.argsort(np.concatenate(owners), kind="stable")  # so that the chunks change no draw
    series, count = np.concatenate(owners)[order], len(order)
    t, y, *weights = np.concatenate(readings)[order].T[..., None]

    data = Dataset(Rows(t, count), Rows(y, count), sigma=Rows(1 / weights[0], count) if weights else None)
    # The readings have had their window and any known baseline, and must still count from their series' own t0.
    own = plan.select(series).but(window=None, t0=membership.gathered(parts, rows.origin)[series])
    if plan.baseline is not None:
        own = own.but(baseline=None)
    return replace(cohort, data=data, plan=own, included=np.ones(count, bool), refine=cohort.refine[series])
