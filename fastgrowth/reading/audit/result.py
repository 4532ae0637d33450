"""The checks that need the finished series."""

from __future__ import annotations

from ...series.dataset import Dataset
from ..assembly.assemble import AsWritten
from ..assembly.readings import Readings
from ..request import Request
from .clock import check_order, check_span
from .kinds import check_runs, check_series, check_tables


def check_result(data: Dataset, readings: Readings, written: AsWritten, request: Request) -> None:
    check_runs(data, request)
    check_order(written, data, request)
    check_span(data, readings.times, request)
    if readings.wide:
        check_series(data)
    check_tables(data)
