"""The `score` job, which finds what a given look-up table gains, alone or in a comparison."""

from ..results.comparison import Comparison
from ..results.result import Result
from ..study.build.comparing import ComparisonStudy
from ..study.build.prepare import Prepared
from ..study.build.sweep import Sweep
from .compare import run_comparison
from .options import Options
from .run import run_prepared


def run_either(work: Prepared | ComparisonStudy | Sweep, options: Options) -> Result | Comparison:
    """Run a single study or a comparison, whichever `work` is, and return its result."""
    if isinstance(work, Prepared):
        return run_prepared(work, options)
    return run_comparison(work, options)
