"""Readers of windIO's plant files: a whole system, or its farm, turbine, site or resource.

Read `farm.py` first, for layouts and turbines. `resource.py` reads the wind and the air.
"""

from .farm import curves, has_farm, layout
from .resource import has_wind, resource

SUFFIXES = (".yaml", ".yml", ".json")

__all__ = ["SUFFIXES", "curves", "has_farm", "has_wind", "layout", "resource"]
