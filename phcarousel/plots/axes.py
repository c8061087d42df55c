"""What all pictures share."""

from typing import TYPE_CHECKING

from ..display import HOUR

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis


def axes_of(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def plain_labels(*logarithmic: "Axis") -> None:
    """Label the decades of wide axes as 10 and 100, which reads and draws quicker than powers."""
    for axis in logarithmic:
        axis.set_major_formatter("{x:g}")
        axis.minorticks_off()


def legend(ax: "Axes", title: str | None = None) -> None:
    for text in ax.legend(title=title, fontsize="small").get_texts():
        text.set_parse_math(False)


def rate_unit(unit: str) -> tuple[int, str]:
    """Return the factor with which a rate is drawn, and the time that it is then counted in."""
    return (HOUR, "hour") if unit == "s" else (1, unit)
