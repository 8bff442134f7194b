"""The study: its keys, and reading it from a file or a dict."""

import json
import re
from collections import Counter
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
from ...files.objects import as_file
from ...files.settings import Settings, explain, study_folder
from ...files.source import blamed_on, read_text
from ...loop import DEFAULT_HISTORY
from ...plugins import DEFAULT_KIND, ControllerSettings, PlantSettings
from .blocks import FatigueBlock, FieldBlock, NetworkBlock, OperationBlock, ScheduleBlock
from .farm_block import FarmBlock, check_ranges
from .overrides import named_controls, whole_block, with_key
from .uncertainty_block import UncertaintyBlock
from .wind_block import ScadaBlock, WindBlock

DEFAULT_EVALUATIONS = 300


def _swept_values(key: str, values: Any, info: ValidationInfo) -> list[Any]:
    """Return the values of one key of `compare.over` as plain data, with absolute paths."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: plain(each) for name, each in value.items()}
        value = as_file(value) if hasattr(value, "to_parquet") else value
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, list | tuple | range):
            return [*map(plain, value)]
        if isinstance(value, str | Path):
            path = study_folder(info) / Path(value).expanduser()
            return str(path.resolve() if path.suffix and path.is_file() else value)
        if value is None or isinstance(value, int | float):
            return value
        raise ValueError(
            f"{key} has a {type(value).__name__}, which is not plain data. Your own controllers "
            "and plants belong in compare.controllers and compare.plants"
        )

    if not isinstance(listed := plain(values), list) or not listed:
        raise ValueError(f"give {key} a list of values, such as `wind.speeds: [7, 9]`")
    if key.split(".")[0] == "compare":
        raise ValueError(
            f"{key} cannot be swept. `controller.KEY` acts on each compared controller"
        )
    texts = [json.dumps(each, sort_keys=True) for each in listed]
    if twice := [text for text, count in Counter(texts).items() if count > 1]:
        raise ValueError(f"{key} has the value {twice[0]} twice")
    return listed


class CompareBlock(Settings):
    """The plants, controllers and values that `windzfo compare` sets side by side."""

    plants: dict[str, SerializeAsAny[PlantSettings]] = Field({}, description="LABEL: plant.")
    controllers: dict[str, SerializeAsAny[ControllerSettings]] = Field(
        {}, description="LABEL: controller."
    )
    over: dict[str, list[Any]] = Field({}, description="KEY: values. Every combination is run.")

    @field_validator("over", mode="before")
    @classmethod
    def _plain_values(cls, over: Any, info: ValidationInfo) -> Any:
        if not isinstance(over, dict):
            return over or {}
        return {key: _swept_values(str(key), values, info) for key, values in over.items()}

    @field_validator("plants", "controllers", mode="before")
    @classmethod
    def _plugins(cls, value: Any, info: ValidationInfo) -> Any:
        base: Any = PlantSettings if info.field_name == "plants" else ControllerSettings
        if not isinstance(value, dict):
            return value
        key = f"compare.{info.field_name}"
        return {label: base.checked(each, info, f"{key}.{label}") for label, each in value.items()}


class Study(Settings):
    """A checked study: the farm, the wind, the plant, the controller and all other settings.

    A study holds everything that decides a result. Make one with `Study.load`, which reports bad
    input as an `InputError`. Its attributes are the keys of a study's YAML file.

    Args:
        version: The version of the study's format, which is 1.
        title: The report's heading.
        farm: The layout, the turbine types, and the limits on their operation.
        wind: The wind conditions, as directions and speeds, a rose or a time series.
        scada: The farm's recorded signals, for `calibrate` and `uplift`.
        controls: `yaw`, `induction` or both, each with or without its range.
        plant: The model that gives the turbines' power. By default it is FLORIS.
        controller: The method that chooses the setpoints.
        schedule: The limits that the look-up table must obey.
        uncertainty: How far each assumption may be off, for the range of the gain.
        fatigue: How lifetime loads are estimated, and whether the tuning considers them.
        operation: How a supervisor runs the farm in closed loop.
        network: Which turbines exchange messages, and how reliably.
        field: Simulated unsteady wind, sensor errors and faults.
        compare: The plants, controllers or values that `compare` sets side by side.
        noise: The standard deviation of each measurement, as a share of the plant's cost scale.
        evaluations: Each run's budget. By default it is 300, or a followed series' length.
        trials: The number of runs for each wind condition.
        seed: The seed of the random numbers.
        history: How many times a run's progress is scored.
        record: Whether to keep every measurement, for exact playback.

    >>> import windzfo
    >>> study = windzfo.Study.load({"farm": {"layout": {"row": 2, "spacing": 5}}})
    >>> study.farm.layout.row, study.trials
    (2, 1)
    """

    version: int = Field(1, ge=1, le=1, description="The format of the study.")
    title: str | None = Field(None, max_length=300, description="The report's heading.")
    farm: FarmBlock | None = None
    wind: WindBlock | None = None
    scada: ScadaBlock | None = None
    controls: Annotated[
        dict[str, Range | None] | None,
        BeforeValidator(named_controls, json_schema_input_type=list[str] | dict[str, Range | None]),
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
        """Read an empty `network:`, and `true` for `uncertainty` or `fatigue`, as the defaults."""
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
        return whole_block(str(info.field_name), value)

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
    def _check_controls(cls, controls: dict[str, Range | None] | None) -> Any:
        if controls == {}:
            raise ValueError("give yaw, induction or both")
        check_ranges(controls or {}, "controls")
        return controls and {
            name: bounds or DEFAULT_RANGE[name] for name, bounds in controls.items()
        }

    @classmethod
    def load(cls, source: "StudySource", overrides: Sequence[str] = ()) -> Self:
        """Read a study and check its keys.

        Args:
            source: The path of a YAML file, a dict with the same keys, or a `Study`.
            overrides: Changes to single keys, as texts such as `wind.speeds=[9]`.

        Returns:
            The checked study. Bad input raises an `InputError` that names the key.

        >>> import windzfo
        >>> keys = {"wind": {"directions": [270], "speeds": [8]}}
        >>> windzfo.Study.load(keys, ["wind.speeds=[9]"]).wind.speeds
        [9.0]
        """
        if isinstance(source, cls) and not overrides:
            return source
        return cls.checked(*unchecked_content(source, overrides))

    def resolved(self) -> dict[str, Any]:
        """Return the study as plain data, with the defaults filled in and every path absolute.

        Returns:
            A dict that can be written as YAML or JSON. Keys whose value is None are left out.

        >>> import windzfo
        >>> windzfo.Study.load({"controls": {"yaw": [-20, 20]}}).resolved()["controls"]
        {'yaw': [-20.0, 20.0]}
        """
        return self.model_dump(mode="json", exclude_none=True)

    @classmethod
    def checked(cls, content: dict[str, Any], file: Path | None) -> Self:
        """Return the study with these keys, or raise an `InputError` that names the wrong ones.

        `file` is the file that the keys were read from, if any. Relative paths start at its folder.
        """
        with blamed_on(file or ""):
            try:
                return cls.model_validate(content, context={"folder": file.parent if file else "."})
            except ValidationError as error:
                raise InputError(explain(error, cls)) from error


StudySource = str | Path | Mapping[str, Any] | Study


def unchecked_content(
    source: StudySource, overrides: Sequence[str]
) -> tuple[dict[str, Any], Path | None]:
    """Return a study's unchecked keys with the overrides applied, and its file if it has one."""
    file, content = None, dict[str, Any]()
    if isinstance(source, str | Path):
        is_system = re.search(r"^wind_farm:", read_text(file := Path(source)), re.M)
        content = {"farm": {"layout": file.name}} if is_system else read_document(file)
    elif isinstance(source, Study):
        content = {key: getattr(source, key) for key in source.model_fields_set}
    elif isinstance(source, Mapping):
        content = dict(source)
    else:
        raise InputError(f"A study is a path, a dict or a Study, not {type(source).__name__}.")
    with blamed_on(file or ""):
        for override in overrides:
            key, equals, text = override.partition("=")
            if not equals or not key.strip():
                raise InputError(
                    f"--set takes KEY=VALUE, such as evaluations=500, not '{override}'."
                )
            # The keys of a sweep have dots of their own.
            path = key.strip().split(".", 2 if key.strip().startswith("compare.over.") else -1)
            with blamed_on(f"--set {key}"):
                content = with_key(content, "", path, parse_value(text))
    return content, file


def json_schema() -> dict[str, Any]:
    """Return the study's JSON Schema, with the keys of every plugin that loads."""
    schema = Study.model_json_schema()
    # The rest of the class's docstring is for Python's users, and repeats the keys.
    schema["description"] = schema["description"].partition("\n\n")[0]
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
