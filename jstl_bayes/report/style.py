"""What all the plots share."""

from typing import Any

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")


def series(index: int) -> dict[str, str]:
    """A colour and a marker, so that no series is told by colour alone."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def literal(text: object) -> str:
    """Users' text, kept from being typeset as mathematics or hidden from a legend."""
    escaped = str(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def axes(ax: Any, size: tuple[float, float] = (6.4, 3.8)) -> Any:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def finish(ax: Any, title: str, x: str, y: str, simulated: bool, legend: str = "best") -> Any:
    ax.set(xlabel=x, ylabel=y)
    ax.set_title(title + " (simulated data)" * simulated, loc="left", fontsize="medium")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small", loc=legend)
    return ax


def label_ticks(ax: Any, labels: list[Any]) -> None:
    """Name positions 0, 1, ... along x, thinning and tilting the names so that they fit."""
    every = 1 + len(labels) // 14
    shown = [literal(label) for label in labels[::every]]
    tilted = {"rotation": 35, "ha": "right"} if sum(map(len, shown)) > 55 else {}
    ax.set_xticks(range(0, len(labels), every), shown, **tilted)
