"""Chi.Bio: one culture to a file, among some forty columns of set points and logs. Its times are in seconds."""

from ..cells.grid import Grid
from ..request import Request
from .dialect import Dialect, Hints


def _hints(grids: list[Grid], request: Request) -> Hints:
    channel = "" if request.value else request.channel or "od_measured"
    return Hints(grids, channel, time="exp_time", value=channel, usual_unit="s")


DIALECT = Dialect("Chi.Bio", r"^exp_time\tod_measured\b", _hints)
