"""Formats numbers for the report and the terminal."""

from collections.abc import Callable
from typing import Any


def per_cent(share: float) -> str:
    """Return a share as a signed percentage, such as "+1.25%" for 0.0125."""
    return f"{share:+z.2%}"


def power(watts: float) -> str:
    """Return a power as text, in MW from 0.1 MW up and in W below that."""
    return f"{watts / 1e6:,.3f} MW" if abs(watts) >= 1e5 else f"{watts:,.1f} W"


def number(value: float | None, show: Callable[[Any], str]) -> str:
    """Return a value as `show` formats it, or "n/a" if the value is None or NaN."""
    return "n/a" if value is None or value != value else show(value)


def span(values: list[float], show: Callable[[Any], str]) -> str:
    """Return the range of the values as "low to high", or as one figure if both ends print
    alike."""
    low, high = show(min(values)), show(max(values))
    return low if low == high else f"{low} to {high}"
