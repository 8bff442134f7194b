"""The loop of a simulated farm and its supervisor over a wind series, one row at a time."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..control.bins import Binning, Bins, Cell
from ..control.farm_controller import FarmSetup
from ..control.supervisor import Supervisor
from ..core.arrays import Floats
from ..farm.wind import Series
from ..field.followed import Followed
from ..loop import history_marks
from ..store.finished import Tape
from .job import Job
from .logbook import Logbook
from .recorder import Recorder


class SeriesJob(Job):
    """A job in which the wind comes in the order of a series, and a supervisor runs the farm."""

    @property
    def followed(self) -> Series:
        """The wind series that the job follows."""
        assert self.series
        return self.series

    @property
    def marks(self) -> list[int]:
        """The counts of rows at which the history notes the recommendation and the status."""
        return history_marks(self.length, self.history)

    def supervisor(self, seed: int, binning: Binning) -> Supervisor:
        """Return a new supervisor that runs the job's controller on the job's farm."""
        setup = FarmSetup(
            farm=self.farm.farm,
            controls=self.farm.controls,
            seed=seed,
            network=self.network,
            schedule=self.schedule,
            rules=self.farm.rules,
        )
        binning = replace(binning, pricing=self.pricing)
        return self.controller.supervisor(setup, self.operation, binning)


class SeriesLoop:
    """One trial of a closed loop, to be driven row by row with `reset` and `step`.

    A step is `observe` and then `act`. A caller that chooses the setpoints in the controller's
    place, such as the Gymnasium environment, does so between the two.
    """

    def __init__(self, job: SeriesJob) -> None:
        self._job = job

    def reset(self, trial: int, start: int = 0) -> None:
        """Begin at row `start` of the series, with a farm in normal operation and a new supervisor.
        The `trial` decides the random numbers."""
        job, bins, self._start = self._job, self._job.farm.wind, start
        assert job.field
        seeds = [job.seed_of({**each, "trial": trial}) for each in job.plant.conditions]
        self._cells = list(map(job.binning.cell, bins.direction.tolist(), bins.speed.tolist()))
        self._recorders: dict[Cell, Recorder] = defaultdict(Recorder)
        binning = replace(
            job.binning,
            seeds=dict(zip(self._cells, seeds, strict=True)),
            listener=(lambda cell, *told: self._recorders[cell](*told)) if job.record else None,
        )
        self.supervisor = job.supervisor(seeds[0], binning)
        self.logbook = Logbook(self.supervisor, job.followed, job.length, job.marks, start)
        self.farm = Followed(job.farm, job.field, job.followed, job.length, seeds[0], start)
        self._sensed = job.sensed(self.farm, seeds[:1])
        self._reports_yaw = bool(job.field.yaw_rate or job.field.traits)
        # The first row is in normal operation, since no wind is known before it.
        unknown, time = np.full(len(job.farm.agents), np.nan), start * job.followed.step_s
        self.supervisor.step(time, unknown, np.nan, np.nan, **self.logbook.ahead(time))

    def step(self) -> None:
        """Run the farm for one row, and have the supervisor set the command for the next."""
        self.observe()
        self.act()

    def observe(self) -> Floats:
        """Run the farm for one row under the last command, and tell the supervisor its signals.
        Return each turbine's measured watts."""
        self.farm.power_setpoint = self.supervisor.limits.dispatched
        power = -self._sensed.measure(self.supervisor.action[None, None])[0, 0]
        direction, speed, turbulence = self.farm.reported
        self.logbook.observe(
            time=(self._start + self.logbook.rows_done + 1) * self._job.followed.step_s,
            power=power,
            wind_direction=direction,
            wind_speed=speed,
            yaw=self.farm.held if self._reports_yaw else None,
            turbulence_intensity=turbulence,
        )
        return np.asarray(power)

    def act(self) -> None:
        """Have the supervisor set the command for the next row."""
        self.logbook.act()

    def tapes(self) -> dict[int, Tape]:
        """Return the recording of each bin's controller, by the bin's index among the plant's
        conditions. The result is empty unless the study records and has a controller for each
        bin."""
        controller, tapes = self.supervisor.controller, {}
        if self._job.record and isinstance(controller, Bins):
            for cell, place in {cell: place for place, cell in enumerate(self._cells)}.items():
                own = controller.bins[cell].controller
                tapes[place] = self._recorders[cell].tape(
                    0, own.evaluations, own.setup.problem, endless=True
                )
        return tapes
