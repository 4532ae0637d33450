"""Replicates as one series."""

import numpy as np
import polars as pl

from ...series.dataset import Dataset, is_blank, replaced, subset
from ...series.groups import grouping_columns
from ..assembly.assemble import as_rows, in_order, joined_labels
from ..assembly.constants import constant_columns
from ..assembly.readings import number_series
from ..request import Request, some


def pooled(data: Dataset, by: list[str], request: Request) -> Dataset:
    """One series for each combination of these columns, with all its replicates' readings."""
    pools, groups = number_series(
        {name: pl.Series(labels.tolist()) for name, labels in grouping_columns(data, by).items()}, len(data)
    )
    blanks = np.bincount(pools, is_blank(data)) == np.bincount(pools)
    unlabelled = np.all([labels == "" for labels in groups.values()], axis=0) & (len(blanks) > 1)
    if (stray := (is_blank(data) & ~blanks[pools]) | unlabelled[pools]).any():
        request.note(f"Left out of the pools, as blanks or for want of a label: {some(data.ids[stray])}.")
        return pooled(subset(data, np.flatnonzero(~stray)), by, request)
    t, y = (np.concatenate(list(rows)) for rows in (data.t, data.y))
    sigma, limits = (None if rows is None else np.concatenate(list(rows)) for rows in (data.sigma, data.limits))
    series, t, y, sigma, limits = in_order(np.repeat(pools, data.y.lengths), t, y, sigma, limits)
    lengths = np.bincount(series, minlength=pools.max() + 1)
    levels = data.blank_levels
    request.note(f"Pooled {len(data):,} series into {len(lengths):,}, by {some(groups)}.")
    return replaced(
        data,
        t=as_rows(t, lengths),
        y=as_rows(y, lengths),
        sigma=None if sigma is None else as_rows(sigma, lengths),
        limits=None if limits is None else as_rows(limits, lengths),
        ids=joined_labels(groups),
        groups=groups,
        constants=constant_columns({name: pl.Series(x.tolist()) for name, x in data.constants.items()}, pools),
        blanks=blanks,
        blank_levels=None if levels is None else np.bincount(pools, levels) / np.bincount(pools),
    )
