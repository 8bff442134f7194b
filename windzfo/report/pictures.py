"""The two plots that a run folder also holds as PNG files."""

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
from . import charts, maps


def write_pictures(result: Result | Comparison, shown: Result, folder: Path) -> None:
    if "live" not in summary_of(result):
        legend = 2.2 * isinstance(result, Comparison)
        _write(folder / "convergence.png", partial(charts.convergence, result), 4, legend)
    positions = content_of(shown).scene.get("positions")
    width, height = np.ptp(positions, axis=0) + 1000 if positions else (1, 0)
    tallness = float(np.clip(height / width, 0.35, 1.0))
    _write(folder / "setpoints.png", partial(maps.setpoints, shown), 1.2 + 6.5 * tallness, 0)


def _write(path: Path, draw: Callable[[Axes], object], height: float, legend: float) -> None:
    """Lengths are in inches. Fixed margins take half the time of matplotlib's own layout."""
    figure = Figure((9, height))
    figure.subplots_adjust(0.1, 0.65 / height, 0.97 - legend / 9, 1 - 0.45 / height)
    with warnings.catch_warnings(), atomic(path) as stream:
        # A name in a script that the font lacks is still right in the page's text.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        draw(figure.subplots())
        figure.savefig(stream, format="png", dpi=110, pil_kwargs={"compress_level": 3})
