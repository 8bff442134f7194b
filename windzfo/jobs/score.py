"""`score`: what a given table gains, on one plant or beside others."""

from ..results.comparison import Comparison
from ..results.result import Result
from ..study.build.comparing import ComparisonStudy
from ..study.build.prepare import Prepared
from ..study.build.sweep import Sweep
from .compare import run_comparison
from .options import Options
from .run import run_prepared


def run_either(work: Prepared | ComparisonStudy | Sweep, options: Options) -> Result | Comparison:
    if isinstance(work, Prepared):
        return run_prepared(work, options)
    return run_comparison(work, options)
