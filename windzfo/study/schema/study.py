"""The study: its keys, and reading it from a file or a dict."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializeAsAny,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ...errors import InputError
from ...farm.controls import DEFAULT_RANGE, Range
from ...files.documents import parse_value, read_document
from ...files.settings import Settings, explain
from ...files.source import blamed_on, read_text
from ...inputs import floris_objects
from ...loop import DEFAULT_HISTORY
from ...plugins import DEFAULT_KIND, ControllerSettings, PlantSettings
from .blocks import FatigueBlock, FieldBlock, NetworkBlock, OperationBlock, ScheduleBlock
from .farm_block import FarmBlock, check_ranges
from .uncertainty_block import UncertaintyBlock
from .wind_block import ScadaBlock, WindBlock

DEFAULT_EVALUATIONS = 300


def _named_controls(value: Any) -> Any:
    """A name or a list of names stands for those controls with their default ranges."""
    if isinstance(value, str):
        return {value: None}
    if isinstance(value, list | tuple):
        blocks = (each if isinstance(each, dict) else {str(each): None} for each in value)
        return {name: bounds for block in blocks for name, bounds in block.items()}
    return value


class CompareBlock(Settings):
    """What `windzfo compare` sets side by side, under labels of your choice."""

    plants: dict[str, SerializeAsAny[PlantSettings]] = Field({}, description="LABEL: plant.")
    controllers: dict[str, SerializeAsAny[ControllerSettings]] = Field(
        {}, description="LABEL: controller."
    )

    @field_validator("plants", "controllers", mode="before")
    @classmethod
    def _plugins(cls, value: Any, info: ValidationInfo) -> Any:
        base: Any = PlantSettings if info.field_name == "plants" else ControllerSettings
        if not isinstance(value, dict):
            return value
        key = f"compare.{info.field_name}"
        return {label: base.checked(each, info, f"{key}.{label}") for label, each in value.items()}


class Study(Settings):
    """All that decides a result."""

    version: int = Field(1, ge=1, le=1, description="The format of the study.")
    title: str | None = Field(None, max_length=300, description="The report's heading.")
    farm: FarmBlock | None = None
    wind: WindBlock | None = None
    scada: ScadaBlock | None = None
    controls: Annotated[
        dict[str, Range | None] | None,
        BeforeValidator(
            _named_controls, json_schema_input_type=list[str] | dict[str, Range | None]
        ),
    ] = Field(None, description="yaw, induction or both, with or without ranges.")
    plant: SerializeAsAny[PlantSettings] | None = Field(None, description="By default floris.")
    controller: SerializeAsAny[ControllerSettings] | None = Field(
        None, description="By default adaptive-zfo, or in closed loop scheduled-zfo."
    )
    schedule: ScheduleBlock | None = None
    uncertainty: UncertaintyBlock | None = None
    fatigue: FatigueBlock | None = None
    operation: OperationBlock | None = None
    network: NetworkBlock = Field(default_factory=NetworkBlock)
    field: FieldBlock | None = None
    compare: CompareBlock | None = None
    noise: float = Field(0.0, ge=0, le=10, description="A measurement's std, in cost scales.")
    evaluations: int | None = Field(
        None,
        ge=1,
        le=10_000_000,
        description="Each run's budget: 300, or a followed series' length.",
    )
    trials: int = Field(1, ge=1, le=10_000, description="Runs for each condition.")
    seed: int = Field(0, ge=0)
    history: int = Field(
        DEFAULT_HISTORY, ge=1, le=10_000, description="How often the progress is scored."
    )
    record: bool = Field(False, description="Keep every measurement, for exact playback.")

    @model_validator(mode="before")
    @classmethod
    def _empty_blocks(cls, content: Any) -> Any:
        """`network:` with nothing under it means the defaults, and so does `true` for two more."""
        if not isinstance(content, dict):
            return content
        content = content | ({"network": {}} if content.get("network", {}) is None else {})
        for key in ("uncertainty", "fatigue"):
            if isinstance(wanted := content.get(key), bool):
                content[key] = {} if wanted else None
        return content

    @field_validator("farm", "wind", mode="before")
    @classmethod
    def _whole_block(cls, value: Any, info: ValidationInfo) -> Any:
        """A file or an object stands for the block's main key."""
        if (
            isinstance(value, str | Path)
            or floris_objects.is_wind(value)
            or hasattr(value, "to_parquet")
        ):
            wind = "series" if floris_objects.is_series(value) else "rose"
            return {"layout" if info.field_name == "farm" else wind: value}
        return value

    @field_validator("scada", mode="before")
    @classmethod
    def _files_alone(cls, value: Any) -> Any:
        return value if value is None or isinstance(value, dict | ScadaBlock) else {"files": value}

    @field_validator("plant", "controller", mode="before")
    @classmethod
    def _plugins(cls, value: Any, info: ValidationInfo) -> Any:
        base: Any = PlantSettings if info.field_name == "plant" else ControllerSettings
        return value if value is None else base.checked(value, info, base.group)

    @field_validator("controls")
    @classmethod
    def _sound_ranges(cls, controls: dict[str, Range | None] | None) -> Any:
        if controls == {}:
            raise ValueError("give yaw, induction or both")
        check_ranges(controls or {}, "controls")
        return controls and {
            name: bounds or DEFAULT_RANGE[name] for name, bounds in controls.items()
        }

    @classmethod
    def load(cls, source: "StudySource", overrides: Sequence[str] = ()) -> Self:
        """Check a study from a file or a dict. `overrides` are texts such as `wind.speeds=[9]`."""
        if isinstance(source, cls) and not overrides:
            return source
        if isinstance(source, str | Path):
            path = Path(source)
            is_system = re.search(r"^wind_farm:", read_text(path), re.M)
            content = {"farm": {"layout": path.name}} if is_system else read_document(path)
            with blamed_on(path):
                return cls._check(content, overrides, path.parent)
        if not isinstance(source, Study | Mapping):
            raise InputError(f"A study is a path, a dict or a Study, not {type(source).__name__}.")
        content = source.resolved() if isinstance(source, Study) else dict(source)
        return cls._check(content, overrides, Path())

    def resolved(self) -> dict[str, Any]:
        """As plain data, with every default filled in and every path absolute."""
        return self.model_dump(mode="json", exclude_none=True)

    @classmethod
    def _check(cls, content: dict[str, Any], overrides: Sequence[str], folder: Path) -> Self:
        for override in overrides:
            content = _overridden(content, override)
        try:
            return cls.model_validate(content, context={"folder": folder})
        except ValidationError as error:
            raise InputError(explain(error, cls)) from error


StudySource = str | Path | Mapping[str, Any] | Study


def _overridden(content: dict[str, Any], override: str) -> dict[str, Any]:
    key, equals, text = override.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set takes KEY=VALUE, such as evaluations=500, not '{override}'.")
    *parents, last = key.strip().split(".")
    block = content = dict(content)
    for name in parents:
        inner = {} if block.get(name) is None else block[name]
        if isinstance(inner, str) and name in DEFAULT_KIND:
            inner = {"kind": inner}
        inner = {"rough": True} if (name, inner) == ("field", "rough") else inner
        inner = _named_controls(inner) if name == "controls" else inner
        if not isinstance(inner, dict):
            raise InputError(f"--set {key}: '{name}' is not a block of keys. Set it whole.")
        block[name] = dict(inner)
        block = block[name]
    with blamed_on(f"--set {key}"):
        block[last] = parse_value(text)
    return content


def json_schema() -> dict[str, Any]:
    """The study's JSON Schema, with the keys of every plugin that loads."""
    schema = Study.model_json_schema()
    for base in (PlantSettings, ControllerSettings):
        options: list[dict[str, Any]] = [{"enum": list(base.installed())}]
        for kind, settings in base.working().items():
            own = settings.model_json_schema()
            schema["$defs"] |= own.pop("$defs", {})
            own["properties"]["kind"] = {"const": kind}
            if kind != DEFAULT_KIND[base.group]:
                own["required"] = ["kind", *own.get("required", [])]
            options.append(own)
        schema["$defs"][base.__name__] = {"anyOf": options}
    schema["properties"]["field"]["anyOf"].append({"const": "rough"})
    return schema
