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
    """Return a group's entry points, sorted by name. Reading every installed package is slow, so
    the result is cached until `changed`, the times of the package folders, differs."""
    return sorted(entry_points(group=group), key=lambda each: each.name)


class PluginSettings(Settings):
    """The keys of one plugin. The docstring's first line is what `windzfo plugins` shows."""

    group: ClassVar[str]
    kind: str = ""

    @classmethod
    def installed(cls) -> dict[str, EntryPoint]:
        """Return the entry point of each plugin in this group by its kind, without loading any."""
        folders = (Path(each) for each in sys.path if each)
        changed = tuple((each, each.stat().st_mtime_ns) for each in folders if each.is_dir())
        return {each.name: each for each in _entry_points(f"windzfo.{cls.group}s", changed)}

    @classmethod
    def working(cls) -> dict[str, type[Self]]:
        """Return the settings class of each plugin that loads, by its kind. A broken plugin is
        named in a warning and left out."""
        found = {}
        for kind in cls.installed():
            try:
                found[kind] = cls.find(kind)
            except InputError as error:
                log_warning(error)
        return found

    @classmethod
    def checked(cls, value: Any, info: ValidationInfo, key: str) -> Self:
        """Return the settings that `value` gives under the study's `key`. The value is usually a
        block with `kind`, or a kind alone, and that plugin's own settings class checks it."""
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
        """Return the settings class of the plugin of this kind. No other plugin is imported."""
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
    """The base of a plant plugin, in the entry point group `windzfo.plants`.

    A subclass's pydantic fields are the keys of the study's `plant` block, and its `build` makes
    the plant. An instance may also stand in a study in place of that block.

    >>> import windzfo
    >>> class BowlSettings(windzfo.PlantSettings):
    ...     best: float = 0.5
    ...
    ...     def costs(self, actions):
    ...         return [(action[0] - self.best) ** 2 for action in actions]
    ...
    ...     def build(self, site):
    ...         return windzfo.FunctionPlant(self.costs, [windzfo.Box([-1], [1])] * 2)
    >>> windzfo.build_plant({"plant": BowlSettings(best=0.2)}).agents
    ('0', '1')
    """

    group = "plant"

    @abstractmethod
    def build(self, site: Site) -> Plant:
        """Return the plant. Read all files here, since the plant is pickled and sent to workers.

        Args:
            site: The study's farm, winds and controls.

        Returns:
            A plant with one run for each condition.
        """

    @classmethod
    def install(cls, say: Callable[[str], None]) -> None:
        """Fetch what the plant needs beyond Python, for `windzfo setup`."""
        say("This plant needs no set-up.")

    def surroundings(self) -> Surroundings:
        """Return what the plant's own files say of the site, such as its air density."""
        return Surroundings()

    def adjustable(self, site: Site) -> Adjustable | None:
        """Return the wake model in a form that can be fitted to SCADA, or None if it has none."""
        return None

    def among(self, others: Mapping[str, "PlantSettings"]) -> Self:
        """Return the settings to use in a comparison with the `others`. An ensemble that names no
        members takes them from there."""
        return self


class ControllerSettings(PluginSettings):
    """The base of a controller plugin, in the entry point group `windzfo.controllers`.

    A subclass's pydantic fields are the keys of the study's `controller` block. It writes `build`
    for a search in steady winds, `farm_controller` for closed loop, or both.

    >>> import windzfo
    >>> class Steady(windzfo.FarmController):
    ...     def decide(self, period):
    ...         return {"yaw": 10}
    >>> class SteadySettings(windzfo.ControllerSettings):
    ...     def farm_controller(self):
    ...         return Steady()
    >>> windzfo.testing.check_controller(SteadySettings())
    """

    group = "controller"

    def build(self, setup: Setup) -> Controller:
        """Return an ask/tell controller. A worker without the study's files may call this.

        Args:
            setup: The problem, the network, the runs' seeds and the budget.

        Returns:
            A new controller for that batch of runs.

        Raises:
            InputError: The plugin does not write this method, and so runs only in closed loop.
        """
        raise InputError(
            f"controller: {name_of(self)} runs in closed loop. Give `wind.series` with a `field` "
            "block, even `field: {}`, or use build_supervisor. For steady winds, use adaptive-zfo."
        )

    def farm_controller(self) -> FarmController | None:
        """Return a controller for closed loop.

        Returns:
            A new `FarmController`, or None to have `build` give a controller for each wind bin.
        """
        return None

    def supervisor(self, setup: FarmSetup, operation: Operation, binning: Binning) -> Supervisor:
        """Return a supervisor that runs this controller in closed loop."""
        controller = self.farm_controller() or Bins(self.build, binning)
        return Supervisor(setup, controller, self.kind, operation)

    def held_table(self) -> LookupTable | None:
        """Return the look-up table, if the controller does nothing but follow one, or else None."""
        return None

    def given_table(self) -> LookupTable | None:
        """Return the look-up table that the controller follows or starts from, or None."""
        return self.held_table()


class OwnController(ControllerSettings):
    """A FarmController of your own."""

    _given: FarmController | type[FarmController] | None = PrivateAttr(None)

    @classmethod
    def of(cls, given: FarmController | type[FarmController]) -> "OwnController":
        """Return settings that stand for a user's `FarmController`, or for its class."""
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
    """Return a plugin's name for messages: its kind, or else its class's name."""
    return settings.kind or type(settings).__name__.removesuffix("Settings")


def _is_farm_controller(value: object) -> bool:
    return issubclass(value if isinstance(value, type) else type(value), FarmController)
