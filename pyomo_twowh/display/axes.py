"""The palette and the style of the axes, which all pictures share."""

from typing import TYPE_CHECKING

from .fonts import lettering

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette for colour-blind readers. Line styles and markers differ as well.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")


def prepared_axes(ax: "Axes | None", x_label: str, y_label: str, title: str, height: float = 4.5) -> "Axes":
    if ax is None:
        from matplotlib import pyplot  # Slow to load.

        ax = pyplot.figure(figsize=(8, height), layout="constrained").add_subplot()
    labelled(ax, x_label, y_label, title).set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#E5E5E5")
    return ax


def labelled(ax: "Axes", x_label: str, y_label: str, title: str) -> "Axes":
    ax.set(xlabel=x_label, ylabel=y_label)
    letters = lettering([title])
    ax.set_title(letters.drawable(title), fontfamily=letters.families, parse_math=False)
    return ax


def add_legend(ax: "Axes", title: str | None = None) -> None:
    ax.legend(title=title, frameon=False, loc="upper left", bbox_to_anchor=(1.01, 1))
