"""FLORIS's steady wake models, compiled with numba. They agree with FLORIS to round-off."""

from .engine import CompiledEngine, obstacle

__all__ = ["CompiledEngine", "obstacle"]
