"""The paper's theorems as functions. See docs/method.md."""

from .core.theory import Delays, Parameters, convex_parameters, delays, nonconvex_parameters

__all__ = ["Delays", "Parameters", "convex_parameters", "delays", "nonconvex_parameters"]
