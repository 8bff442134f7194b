"""The plots that a run folder also holds as PNG files."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..files.writing import atomic
from ..results.comparison import Comparison, summary_of
from ..results.result import Result, content_of
from ..study.build.sweep import named
from . import charts, maps
from .of_sweep import few_curves
from .swept import swept_keys


def write_pictures(result: Result | Comparison, shown: Result, folder: Path) -> None:
    """Write convergence.png for `result`, unless it is a live link's, and setpoints.png for
    `shown`, which is the result that the report shows in detail."""
    if "live" not in summary_of(result):
        legend = 2.2 * isinstance(result, Comparison)
        _write(folder / "convergence.png", partial(charts.convergence, result), 4, legend)
    positions = content_of(shown).scene.get("positions")
    width, height = np.ptp(positions, axis=0) + 1000 if positions else (1, 0)
    tallness = float(np.clip(height / width, 0.35, 1.0))
    _write(folder / "setpoints.png", partial(maps.setpoints, shown), 1.2 + 6.5 * tallness, 0)


def write_sweep_picture(comparison: Comparison, folder: Path) -> None:
    """Write sweep.png, which shows a sweep's main figure against its first swept key."""
    key = swept_keys(table := comparison.table())[0]
    held = few_curves(table, key, None)[1]

    def draw(ax: Axes) -> None:
        charts.sweep(comparison, ax, x=key, at=held).set_title(
            named(held), loc="left", parse_math=False
        )

    _write(folder / "sweep.png", draw, 5, 0)


def _write(path: Path, draw: Callable[[Axes], object], height: float, legend: float) -> None:
    """Write a PNG file of the plot that `draw` makes on the axes that it is given.

    `height` is the figure's height and `legend` the room for a legend on the right, both in inches.
    The margins are fixed, because that takes half the time of matplotlib's own layout.
    """
    figure = Figure((9, height))
    figure.subplots_adjust(0.1, 0.65 / height, 0.97 - legend / 9, 1 - 0.45 / height)
    with warnings.catch_warnings(), atomic(path) as stream:
        # The font may lack the letters of a turbine's name. The HTML page still shows them.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        draw(figure.subplots())
        figure.savefig(stream, format="png", dpi=110, pil_kwargs={"compress_level": 3})
