"""Lets the pickles of earlier releases load. A pickle names each class by its module, so this maps
those releases' module names to the present ones."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_NOW_AT = {
    "windzfo.farm.faults": "windzfo.field.faults",
    "windzfo.farm.field": "windzfo.field.unsteady",
    "windzfo.farm.grid": "windzfo.tables.grid",
    "windzfo.farm.lookup": "windzfo.tables.lookup",
    "windzfo.farm.schedule": "windzfo.tables.schedule",
    "windzfo.farm.transit": "windzfo.field.transit",
    "windzfo.study.blocks": "windzfo.study.schema.blocks",
    "windzfo.study.farm_block": "windzfo.study.schema.farm_block",
    "windzfo.study.uncertainty_block": "windzfo.study.schema.uncertainty_block",
    "windzfo.study.wind_block": "windzfo.study.schema.wind_block",
}


class MovedModules:
    """A finder and loader for `sys.meta_path`, which imports a moved module by its old name."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader) if name in _NOW_AT else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_NOW_AT[module.__name__])
