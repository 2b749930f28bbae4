"""Ticks whose labels leave each other room, however narrow the axes turn out."""

from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.ticker import MaxNLocator

MOST_STEPS = 6
# In units of the font's size.
LETTER_WIDTH, GAP = 0.65, 0.6


class RoomyLocator(MaxNLocator):  # type: ignore[misc]
    def __call__(self) -> Any:
        low, high = sorted(self.axis.get_view_interval())
        box = self.axis.axes.bbox
        is_across = self.axis.axis_name == "x"
        length = (box.width if is_across else box.height) * 72 / self.axis.axes.figure.dpi
        for steps in range(MOST_STEPS, 0, -1):
            self.set_params(nbins=steps, steps=[1, 2, 5, 10], min_n_ticks=1)
            ticks = self.tick_values(low, high)
            ticks = ticks[(ticks >= low) & (ticks <= high)]
            if len(ticks) < 2:
                break
            letters = max(map(len, self.axis.get_major_formatter().format_ticks(ticks)))
            room = np.diff(ticks).min() / (high - low) * length / rcParams["font.size"]
            if room >= GAP + (LETTER_WIDTH * letters if is_across else 1):
                return ticks
        return ticks[:1]


def space_ticks(axes: Any) -> None:
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(RoomyLocator())
