"""Molecular Devices' SoftMax Pro, as XML.

Each well has a list of readings and a list of seconds, under its wavelength, under its plate. A run that was stopped
early has more seconds than readings. Versions 5 and 6 name the same things differently.
"""

from collections import defaultdict
from dataclasses import dataclass, field

from ..cells.grid import Grid
from ..request import Request
from .dialect import Dialect, Hints
from .sections import one_channel


@dataclass
class _Cursor:
    """What the elements so far have said."""

    plate: str = ""
    mode: str = ""
    wavelengths: list[str] = field(default_factory=list)
    wave: int = 0  # the place among those, counted from 1
    well: str = ""
    readings: list[str] = field(default_factory=list)

    @property
    def channel(self) -> str:
        nm = "".join(self.wavelengths[self.wave - 1 : self.wave])
        return nm if nm and self.mode == "Absorbance" else f"{self.mode} {nm or self.wave}".strip()

    def take_in(self, tag: str, text: str, attributes: dict[str, str]) -> None:
        self.mode = attributes.get("readmode", text if tag == "readmode" else self.mode)
        if tag == "platesectionname":
            self.plate = text
        elif tag in ("wavevalue", "wavelength") and text:
            self.wavelengths.append(text)
        elif tag in ("wave", "wavelength"):
            self.wave += 1
        elif tag == "well":
            self.well, self.readings = attributes.get("wellname", attributes.get("name", "")), []
        elif tag == "rawdata":
            self.readings = text.split()


def _hints(grids: list[Grid], request: Request) -> Hints:
    rows = _readings(grids[0]) if grids[0].is_outline else {}
    if not rows:
        return Hints(grids)
    channel = one_channel(rows, request)
    first = 0 if len({row[0] for row in rows[channel]}) > 1 else 1  # a lone plate needs no column
    table = [row[first:] for row in (["plate", "well", "Time [s]", "value"], *rows[channel])]
    return Hints([grids[0].redrawn_as(table)], channel)


def _readings(outline: Grid) -> dict[str, list[list[str]]]:
    """By channel: the plate, the well, the time and the reading."""
    rows: dict[str, list[list[str]]] = defaultdict(list)
    cursor = _Cursor()
    for k in range(len(outline.kinds)):
        tag, text, *pairs = outline.line(k)
        attributes = dict(pair.partition("=")[::2] for pair in pairs)
        if tag == "platesection":
            cursor = _Cursor(attributes.get("name", ""))
        cursor.take_in(tag, text, attributes)
        if tag == "timedata" and len(cursor.readings) > 1:
            timed = zip(text.split(), cursor.readings, strict=False)
            rows[cursor.channel] += [[cursor.plate, cursor.well, *pair] for pair in timed]
    return {channel: each for channel, each in rows.items() if each}


DIALECT = Dialect("SoftMax Pro XML", r"^microplatedoc\b|^platesections?\b", _hints)
