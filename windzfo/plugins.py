"""Plants and controllers, found by entry point. An entry point names a settings class."""

import logging
from abc import abstractmethod
from collections.abc import Mapping
from importlib.metadata import EntryPoint, entry_points
from typing import Any, ClassVar, Self

from pydantic import ValidationInfo

from .control.bins import Binning, Bins
from .control.policy import Brief, Policy
from .control.supervisor import Operation, Supervisor
from .controller import Controller, Setup
from .errors import InputError, choices
from .farm.adjustable import Adjustable
from .farm.site import Site, Surroundings
from .files.settings import Settings, check_block
from .files.source import blamed_on
from .inputs.floris_objects import is_model
from .plant import Plant
from .tables.lookup import LookupTable

DEFAULT_KIND = {"plant": "floris", "controller": "adaptive-zfo"}
DEFAULT_BY_THE_CLOCK = "scheduled-zfo"


class PluginSettings(Settings):
    """The keys of one plugin. The docstring's first line is what `windzfo plugins` shows."""

    group: ClassVar[str]
    kind: str = ""

    @classmethod
    def installed(cls) -> dict[str, EntryPoint]:
        found = sorted(entry_points(group=f"windzfo.{cls.group}s"), key=lambda each: each.name)
        return {each.name: each for each in found}

    @classmethod
    def working(cls) -> dict[str, type[Self]]:
        """The plugins that load. A broken one is named in a warning and left out."""
        found = {}
        for kind in cls.installed():
            try:
                found[kind] = cls.find(kind)
            except InputError as error:
                logging.getLogger("windzfo").warning("Warning: %s", error)
        return found

    @classmethod
    def checked(cls, value: Any, info: ValidationInfo, key: str) -> Self:
        """A block with `kind`, or a kind alone, checked by that plugin's own settings."""
        if isinstance(value, cls):
            return value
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

    @abstractmethod
    def build(self, setup: Setup) -> Controller:
        """A controller for one batch of runs. A worker without the study's files may call it."""

    def policy(self, brief: Brief) -> Policy | None:
        """How a supervisor runs this controller, if not by building one for each wind bin."""
        return None

    def supervisor(self, brief: Brief, operation: Operation, binning: Binning) -> Supervisor:
        policy = self.policy(brief) or Bins(brief, self.build, binning)
        return Supervisor(brief, policy, self.kind, operation)

    def held_table(self) -> LookupTable | None:
        """The table that the controller follows as it stands, if that is all that it does."""
        return None

    def given_table(self) -> LookupTable | None:
        """The table that the controller follows or starts from."""
        return self.held_table()
