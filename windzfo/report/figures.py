"""How a number is written."""

from collections.abc import Callable
from typing import Any


def per_cent(share: float) -> str:
    return f"{share:+.2%}"


def power(watts: float) -> str:
    return f"{watts / 1e6:,.3f} MW" if abs(watts) >= 1e5 else f"{watts:,.1f} W"


def number(value: float | None, show: Callable[[Any], str]) -> str:
    return "n/a" if value is None or value != value else show(value)


def span(values: list[float], show: Callable[[Any], str]) -> str:
    low, high = show(min(values)), show(max(values))
    return low if low == high else f"{low} to {high}"
