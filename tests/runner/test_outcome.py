"""A run's typed outcome, and the closed loop as an object."""

import json

import windzfo
from windzfo.runner.series_loop import SeriesLoop
from windzfo.store.outcome import Outcome, Outcomes
from windzfo.study.build.prepare import prepare

from support import ROOT, ROW, write


def test_every_stored_run_is_written_again_as_it_was_read():
    paths = (ROOT / "tests" / "release").rglob("summary.json")
    runs = [run for path in paths for run in json.loads(path.read_text("utf-8")).get("runs", [])]
    assert len(runs) > 5 and [Outcome.read(run).written() for run in runs] == runs


def test_a_plugins_own_keys_are_kept_beside_the_powers():
    entry = {"trial": 1, "evaluations": 3, "baseline_power_w": 2.0, "power_w": 3.0, "noise_db": 40}
    outcome = Outcome.read(entry)
    assert (outcome.trial, outcome.details, outcome.written()) == (1, {"noise_db": 40}, entry)
    assert Outcomes([outcome]).farm_power.tolist() == [[2], [3]]


def test_stepping_a_loop_by_hand_gives_the_runs_energy_and_a_reset_starts_afresh(tmp_path):
    rows = "".join(f"{600 * k},{265 + k % 9},{7 + k % 3}\n" for k in range(60))
    series = write(tmp_path / "wind.csv", "time,wind_direction,wind_speed\n" + rows)
    study = ROW | {"wind": {"series": series}, "field": {"direction_std": 2}, "noise": 0.02}
    job = prepare(study).job
    loop, energies = SeriesLoop(job), []
    for _ in range(2):
        loop.reset(0)
        for _ in range(60):
            loop.step()
        energies.append(loop.farm.ledger().totals().energy_mwh)
    made = windzfo.run(study).summary()["field"]
    assert (
        energies == [made["energy_mwh"]] * 2 and made["energy_mwh"] != made["baseline_energy_mwh"]
    )
