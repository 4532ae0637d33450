"""The checks that need the finished series."""

from ...series.dataset import Dataset
from ..assembly.assemble import AsWritten
from ..assembly.readings import Readings
from ..request import Request
from .clock import check_interleaving, check_order, check_span
from .kinds import check_channels, check_runs, check_series, is_plate


def check_result(data: Dataset, readings: Readings, written: AsWritten | None, request: Request) -> None:
    check_runs(data, request)
    if written:
        check_order(written, data, request)
    if request.by is None:
        check_interleaving(data)
    check_span(data, readings.times, request)
    if data.species or (request.by is not None and not readings.wide):  # the caller has said what the series are
        return
    if readings.wide or is_plate(data):
        check_series(data)
    check_channels(data)
