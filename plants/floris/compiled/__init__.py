"""FLORIS's steady wake models, compiled with numba. They agree with FLORIS to round-off.

Read `engine.py` first, then `batch.py` for the arrays and the terms that all kernels share, and
then `gauss.py` for a typical wake model.
"""

from .engine import CompiledEngine, obstacle

__all__ = ["CompiledEngine", "obstacle"]
