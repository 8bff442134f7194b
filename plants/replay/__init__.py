"""The `replay` plant, whose powers come from recorded data instead of a wake model.

Read `plant.py` first. `bins.py` groups the recorded cases by wind condition, `surface.py`
interpolates between them, and `fit.py` describes that interpolation for the report.
"""

from typing import Any, Literal

from pydantic import Field, field_validator

from windzfo.farm.site import Site
from windzfo.files.settings import InputFile, TableOptions
from windzfo.files.source import blamed_on, note
from windzfo.files.tables.selection import Selection
from windzfo.inputs.recordings import read_recording
from windzfo.plant import Plant
from windzfo.plugins import PlantSettings
from windzfo.runner.playback import Playback
from windzfo.store.archive import is_archive

from .bins import wind_bins
from .plant import Replay


class ReplaySettings(TableOptions, PlantSettings):
    """Recorded setpoints and powers as a response surface, or a recorded run played back."""

    recording: InputFile = Field(description="A table of cases, or a run's recording.npz.")
    power_unit: Literal["W", "kW", "MW"] | None = Field(None, description="If no header says it.")
    select: dict[str, Selection] = Field(
        {}, description="For each column, a value, a list, or a range with min and max."
    )
    direction_step: float | None = Field(None, gt=0, le=360, description="Bin width in degrees.")
    speed_step: float | None = Field(None, gt=0, description="Bin width in m/s.")

    @field_validator("power_unit", mode="before")
    @classmethod
    def _any_case(cls, unit: Any) -> Any:
        return {"w": "W", "kw": "kW", "mw": "MW"}.get(str(unit).lower(), unit)

    @field_validator("select")
    @classmethod
    def _ranges(cls, select: dict[str, Selection]) -> dict[str, Selection]:
        for name, wanted in select.items():
            if isinstance(wanted, dict) and not set(wanted) <= {"min", "max"}:
                raise ValueError(f"the range for '{name}' takes the keys min and max")
        return select

    def build(self, site: Site) -> Plant:
        if is_archive(self.recording):
            return Playback.read(self.recording)
        if site.layout or site.wind:
            note(
                "replay takes its turbines and wind from the recording, not from `farm` or `wind`."
            )
        recording = read_recording(self.recording, self, self.select, self.power_unit)
        with blamed_on(self.recording):
            bins = wind_bins(recording, self.direction_step, self.speed_step)
        return Replay(recording, bins, site.controls)
