"""What a command has in hand once it has read its study."""

from collections.abc import Callable
from typing import NamedTuple

from ..jobs.options import Options
from ..results.analysis import Analysis
from ..results.comparison import Comparison
from ..results.result import Result


class Work(NamedTuple):
    """A study that has been read with all its files, and is ready to run."""

    run: Callable[[Options], Result | Comparison | Analysis]
    runs: int
    """The number of its runs. A calibration counts one for each wake model."""
    simulated: bool = False
    """Whether it runs a slow simulator, whose finished simulations are kept in any case."""
    all_or_nothing: bool = False
    """Whether it writes its folder only at the end, as the analyses of SCADA do."""
