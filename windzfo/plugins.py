"""Plants and controllers, found by entry point. An entry point names a settings class."""

import copy
import inspect
import sys
from abc import abstractmethod
from collections.abc import Callable, Mapping
from functools import lru_cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, ClassVar, Self, cast

from pydantic import PrivateAttr, ValidationInfo

from .control.bins import Binning, Bins
from .control.command import Operation
from .control.farm_controller import FarmController, FarmSetup
from .control.supervisor import Supervisor
from .controller import Controller, Setup
from .errors import InputError, choices, log_warning
from .farm.adjustable import Adjustable
from .farm.site import Site, Surroundings
from .files.settings import Settings, check_block
from .files.source import blamed_on
from .inputs.floris_objects import is_model
from .plant import Plant
from .tables.lookup import LookupTable

DEFAULT_KIND = {"plant": "floris", "controller": "adaptive-zfo"}
DEFAULT_IN_CLOSED_LOOP = "scheduled-zfo"


@lru_cache(4)
def _entry_points(group: str, changed: object) -> list[EntryPoint]:
    """Reading every installed package is slow, so it is repeated only when the folders of packages
    have `changed`."""
    return sorted(entry_points(group=group), key=lambda each: each.name)


class PluginSettings(Settings):
    """The keys of one plugin. The docstring's first line is what `windzfo plugins` shows."""

    group: ClassVar[str]
    kind: str = ""

    @classmethod
    def installed(cls) -> dict[str, EntryPoint]:
        folders = (Path(each) for each in sys.path if each)
        changed = tuple((each, each.stat().st_mtime_ns) for each in folders if each.is_dir())
        return {each.name: each for each in _entry_points(f"windzfo.{cls.group}s", changed)}

    @classmethod
    def working(cls) -> dict[str, type[Self]]:
        """The plugins that load. A broken one is named in a warning and left out."""
        found = {}
        for kind in cls.installed():
            try:
                found[kind] = cls.find(kind)
            except InputError as error:
                log_warning(error)
        return found

    @classmethod
    def checked(cls, value: Any, info: ValidationInfo, key: str) -> Self:
        """A block with `kind`, or a kind alone, checked by that plugin's own settings."""
        if isinstance(value, cls):
            return value
        if cls.group == "controller" and _is_farm_controller(value):
            return cast(Self, OwnController.of(value))
        if cls.group == "plant" and is_model(value):
            value = {"input": value}
        block = {"kind": value} if isinstance(value, str) else {} if value is None else value
        if not isinstance(block, dict):
            raise ValueError(f"{key} must be a block such as {{kind: {DEFAULT_KIND[cls.group]}}}")
        block = {"kind": DEFAULT_KIND[cls.group]} | block
        with blamed_on(f"{key}.kind"):
            settings = cls.find(block["kind"])
        return check_block(settings, block, info, key)

    @classmethod
    def find(cls, kind: object) -> type[Self]:
        """The settings class of one plugin. No other plugin is imported."""
        installed = cls.installed()
        if not isinstance(kind, str) or kind not in installed:
            raise InputError(f"unknown {cls.group} kind '{kind}'. {choices(kind, installed)}")
        point = installed[kind]
        try:
            found = point.load()
            if cls.group == "controller" and _is_farm_controller(found):
                found = OwnController
            if not (isinstance(found, type) and issubclass(found, cls)):
                raise TypeError(f"it is not a subclass of windzfo.{cls.__name__}")
        except (Exception, SystemExit) as error:
            raise InputError(
                f"the {cls.group} plugin '{kind}' ({point.value}) is broken: "
                f"{type(error).__name__}: {error}"
            ) from error
        return found


class PlantSettings(PluginSettings):
    """The base of a plant plugin, in the entry point group `windzfo.plants`."""

    group = "plant"

    @abstractmethod
    def build(self, site: Site) -> Plant:
        """The plant, with one run for each condition. Read all files here."""

    @classmethod
    def install(cls, say: Callable[[str], None]) -> None:
        """Fetch what the plant needs beyond Python, for `windzfo setup`."""
        say("This plant needs no set-up.")

    def surroundings(self) -> Surroundings:
        return Surroundings()

    def adjustable(self, site: Site) -> Adjustable | None:
        """The model in a form that can be fitted to SCADA, if it has one."""
        return None

    def among(self, others: Mapping[str, "PlantSettings"]) -> Self:
        """These settings, as they are to be when compared with the others."""
        return self


class ControllerSettings(PluginSettings):
    """The base of a controller plugin, in the entry point group `windzfo.controllers`."""

    group = "controller"

    def build(self, setup: Setup) -> Controller:
        """A controller for one batch of runs. A worker without the study's files may call it."""
        raise InputError(
            f"controller: {name_of(self)} runs in closed loop. Give `wind.series` with a `field` "
            "block, even `field: {}`, or use build_supervisor. For steady winds, use adaptive-zfo."
        )

    def farm_controller(self) -> FarmController | None:
        """A new one, for closed loop. Without it, `build` gives a controller for each wind bin."""
        return None

    def supervisor(self, setup: FarmSetup, operation: Operation, binning: Binning) -> Supervisor:
        controller = self.farm_controller() or Bins(self.build, binning)
        return Supervisor(setup, controller, self.kind, operation)

    def held_table(self) -> LookupTable | None:
        """The table that the controller follows as it stands, if that is all that it does."""
        return None

    def given_table(self) -> LookupTable | None:
        """The table that the controller follows or starts from."""
        return self.held_table()


class OwnController(ControllerSettings):
    """A FarmController of your own."""

    _given: FarmController | type[FarmController] | None = PrivateAttr(None)

    @classmethod
    def of(cls, given: FarmController | type[FarmController]) -> "OwnController":
        own = given if isinstance(given, type) else type(given)
        if inspect.isabstract(own):
            raise InputError(f"controller: {own.__name__} needs a method decide(self, period).")
        settings = cls(kind=own.__name__)
        settings._given = given
        return settings

    def farm_controller(self) -> FarmController:
        given = self._given or self.installed()[self.kind].load()
        if not isinstance(given, type):
            return copy.deepcopy(given)
        try:
            inspect.signature(given).bind()
        except TypeError as error:
            raise InputError(
                f"controller: {self.kind} takes arguments ({error}). Give {self.kind}(…)."
            ) from error
        made: FarmController = given()
        return made


def name_of(settings: PluginSettings) -> str:
    return settings.kind or type(settings).__name__.removesuffix("Settings")


def _is_farm_controller(value: object) -> bool:
    return issubclass(value if isinstance(value, type) else type(value), FarmController)
