"""Replicates as one series."""

from __future__ import annotations

import numpy as np
import polars as pl

from ...fitting.dataset import Dataset
from .assemble import as_rows, in_order, joined, number_series
from .request import Request, some


def pooled(data: Dataset, by: list[str], request: Request) -> Dataset:
    """One series for each combination of these columns, with all its replicates' readings."""
    pools, groups = number_series(
        {name: pl.Series(labels.tolist()) for name, labels in data._columns(by).items()}, len(data)
    )
    blanks = np.bincount(pools, data._is_blank) == np.bincount(pools)
    unlabelled = np.all([labels == "" for labels in groups.values()], axis=0) & (len(blanks) > 1)
    if (stray := (data._is_blank & ~blanks[pools]) | unlabelled[pools]).any():
        request.note(f"Left out of the pools, as blanks or for want of a label: {some(data.ids[stray])}.")
        return pooled(data._take(np.flatnonzero(~stray)), by, request)
    t, y = (np.concatenate(list(rows)) for rows in (data.t, data.y))
    sigma = None if data._sigma is None else np.concatenate(list(data._sigma))
    series, t, y, sigma = in_order(np.repeat(pools, data.y.lengths), t, y, sigma)
    lengths = np.bincount(series, minlength=pools.max() + 1)
    request.note(f"Pooled {len(data):,} series into {len(lengths):,}, by {some(groups)}.")
    return data._but(
        t=as_rows(t, lengths),
        y=as_rows(y, lengths),
        sigma=None if sigma is None else as_rows(sigma, lengths),
        ids=joined(groups),
        groups=groups,
        blanks=blanks,
    )
