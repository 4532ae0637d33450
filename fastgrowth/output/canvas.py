"""Matplotlib figures that suit notebooks, with text that is never read as mathematics."""

import base64
import io
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.legend import Legend

from .looks import GREY

Entry = tuple[Artist, str]  # of a legend

_DOTS_PER_INCH = 110  # of a picture in the report
_CJK_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Source Han Sans SC",
    "Microsoft YaHei",
    "PingFang SC",
    "Hiragino Sans GB",
    "WenQuanYi Micro Hei",
    "WenQuanYi Zen Hei",
    "Droid Sans Fallback",
    "Arial Unicode MS",
)


class ShownOnce(Figure):
    def _repr_mimebundle_(self, **_: object) -> None:
        """A notebook shows a cell's value, and then every figure that pyplot still holds."""
        if "inline" in plt.get_backend():
            plt.close(self)


def new_figure(width: float, height: float) -> Figure:
    return plt.figure(figsize=(width, height), layout="constrained", FigureClass=ShownOnce)


def as_png(figure: Figure) -> str:
    """In base 64, for a page. The figure is closed."""
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    plt.close(figure)
    return base64.b64encode(file.getvalue()).decode()


def plain(size: float = 9, **style: Any) -> dict[str, Any]:
    """The properties of text that is drawn as it was typed."""
    installed = {font.name for font in fontManager.ttflist}
    families = [*plt.rcParams["font.family"], *(name for name in _CJK_FONTS if name in installed)]
    return {"parse_math": False, "usetex": False, "fontfamily": families, "fontsize": size, **style}


def tidy(axes: Axes, x_label: str = "", y_label: str = "") -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(which="both", labelsize=8, color=GREY)
    axes.set_xlabel(x_label, **plain())
    axes.set_ylabel(y_label, **plain())


def heading(figure: Figure, *lines: str) -> None:
    wrapped = [part for line in lines for part in textwrap.wrap(line, int(12.5 * figure.get_figwidth()))]
    figure.suptitle("\n".join(wrapped), x=0.01, ha="left", **plain(10, linespacing=1.4))


def legend(figure: Figure, entries: Sequence[Entry]) -> None:
    if not entries:
        return
    widths, room = [8 + len(label) for _, label in entries], 16 * figure.get_figwidth()  # in letters
    columns = len(entries) if sum(widths) <= room else max(1, int(room / max(widths)))
    handles = [handle for handle, _ in entries]
    made = figure.legend(
        handles, ["-"] * len(entries), loc="outside lower center", ncols=columns, frameon=False, fontsize=8
    )
    labelled_as_typed(made, [label for _, label in entries])


def labelled_as_typed(made: Legend, labels: Sequence[str]) -> None:
    """The labels go in afterwards, since matplotlib drops one that starts with an underscore."""
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set(text=label, **plain(8))
