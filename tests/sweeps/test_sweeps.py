"""`compare.over`: what it runs, what it refuses, and what it keeps."""

import json
import pickle
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import windzfo
from windzfo import InputError
from windzfo.cli import app

from support import PARK_ROW, ROW, write

SMALL = ROW | {"farm": {"layout": {"row": 3, "spacing": 5}}, "evaluations": 40, "history": 1}
TWO = {"ours": "adaptive-zfo", "spsa": "spsa"}


def sweep(over, controllers=None, study=SMALL, **options):
    block = {"over": over} | ({"controllers": controllers} if controllers else {})
    return windzfo.compare(study | {"compare": block}, **options)


class Fragile(windzfo.ControllerSettings):
    """Normal operation, which fails where the noise is among `breaks_at`."""

    level: float = 0.0
    breaks_at: ClassVar[list] = []
    started: ClassVar[list] = []

    def build(self, setup):
        return Holding(setup, self.level)


class Holding(windzfo.Controller):
    def __init__(self, setup, level):
        super().__init__(setup)
        self.level = level

    def propose(self):
        if not self.evaluations:
            Fragile.started.append(self.level)
        if self.level in Fragile.breaks_at:
            raise ZeroDivisionError("at this level")
        return self.recommend()[:, None]

    def learn(self, costs, readings):
        pass

    def recommend(self):
        return self.setup.normal + np.array([self.level, 0, 0])


def test_a_cell_equals_the_same_study_run_alone():
    over = {"noise": np.array([0, 0.05]), "farm.layout.spacing": [4, 7]}
    comparison = sweep(over, TWO, SMALL | {"trials": 3})
    table = comparison.table()
    assert list(table)[:5] == ["controller", "noise", "farm.layout.spacing", "trial", "gain"]
    assert len(table) == 2 * 2 * 2 * 3
    keys = {"farm": {"layout": {"row": 3, "spacing": 7}}, "noise": 0.05, "controller": "spsa"}
    alone = windzfo.run(SMALL | keys | {"trials": 3})
    own = table.query("controller == 'spsa' and noise > 0 and `farm.layout.spacing` == 7")
    assert own["gain"].tolist() == alone.runs()["gain"].tolist() == alone.table()["gain"].tolist()
    name = "spsa, noise=0.05, farm.layout.spacing=7"
    assert comparison.controllers[name].summary() == alone.summary()
    assert pickle.loads(pickle.dumps(comparison)).controllers[name].summary() == alone.summary()
    assert set(comparison.runs()["farm.layout.spacing"]) == {4, 7}


def test_a_key_of_the_controller_goes_to_each_one_that_is_compared():
    both = {"spsa": "spsa", "dither": "extremum-seeking"}
    table = sweep({"controller.radius": [0.1, 0.4]}, both).table()
    alone = windzfo.run(SMALL | {"controller": {"kind": "extremum-seeking", "radius": 0.1}})
    assert table["gain"].nunique() == 4
    assert table["gain"][1] == alone.summary()["gain"]


def test_whole_blocks_files_and_keys_that_only_the_sweep_gives(tmp_path):
    for name, far in (("near", 400), ("far", 1400)):
        write(tmp_path / f"{name}.csv", f"x,y\n0,0\n{far},0\n")
    over = {"farm.layout": ["near.csv", "far.csv"], "controller": ["greedy", {"kind": "spsa"}]}
    study = {"wind": ROW["wind"], "evaluations": 40, "compare": {"over": over}}
    table = windzfo.compare(write(tmp_path / "study.json", json.dumps(study))).table()
    assert table["farm.layout"].tolist() == ["near.csv", "near.csv", "far.csv", "far.csv"]
    assert table["controller"].tolist() == ["greedy", "{kind: spsa}"] * 2
    assert table["gain"][0] == table["gain"][2] == 0 < table["gain"][1] != table["gain"][3]


@pytest.mark.parametrize(
    ("over", "cause"),
    [
        ({"noise": [0, -1]}, r"at noise=-1: noise is -1"),
        ({"wind.turbulance": [0.1]}, "Did you mean 'turbulence_intensity'"),
        ({"noise": []}, "give noise a list of values"),
        ({"noise": 0.1}, "give noise a list of values"),
        ({"noise": [0.1, 0.1]}, "the value 0.1 twice"),
        ({"noise": [object()]}, "not plain data"),
        ({"evaluations.more": [1]}, "'evaluations' is not a block"),
        ({"compare.over": [{}]}, "cannot be swept"),
        ({"controller": ["spsa"]}, "not both"),
        ({"seed": range(101), "noise": np.arange(100) / 100}, "10,100 studies, and the limit"),
    ],
)
def test_a_wrong_sweep_is_refused_before_anything_runs(over, cause, tmp_path):
    Fragile.started.clear()
    with pytest.raises(InputError, match=cause):
        sweep(over, {"own": Fragile()}, out=tmp_path / "out")
    assert not Fragile.started and not (tmp_path / "out").exists()


def test_a_failure_is_named_loses_nothing_and_is_all_that_resume_repeats(tmp_path, monkeypatch):
    over, own = {"controller.level": [5, 10, 15]}, {"own": Fragile()}
    monkeypatch.setattr(Fragile, "breaks_at", [10])
    first = sweep(over, own, out=tmp_path)
    assert first.table()["gain"].isna().tolist() == [False, True, False]
    assert first.table()["error"][1] == "ZeroDivisionError: at this level"
    assert first.summary()["warnings"][0].startswith("[own, controller.level=10] This failed")
    assert len(first.runs()) == len(windzfo.load(tmp_path).controllers) == 2
    assert "failed" in (tmp_path / "report.html").read_text("utf-8")

    monkeypatch.setattr(Fragile, "breaks_at", [])
    Fragile.started.clear()
    second = sweep(over, own, out=tmp_path, resume=True)
    assert Fragile.started == [10]
    pd.testing.assert_frame_equal(second.table(), sweep(over, own).table())
    pd.testing.assert_frame_equal(second.table(), windzfo.load(tmp_path).table())
    with pytest.raises(InputError, match="has changed"):
        sweep({"controller.level": [5, 10]}, own, out=tmp_path, resume=True)
    sweep({"controller.level": [1]}, own, out=tmp_path, overwrite=True)
    assert [each.name for each in tmp_path.iterdir() if each.is_dir()] == [
        "1-own_controller.level_1"
    ]


def test_a_sweep_in_which_everything_fails_is_an_error(monkeypatch):
    monkeypatch.setattr(Fragile, "breaks_at", [0])
    with pytest.raises(InputError, match=r"Every study .* ZeroDivisionError"):
        sweep({"noise": [0, 0.1]}, {"own": Fragile()})


def test_workers_and_a_cluster_give_the_same_table(tmp_path):
    from distributed import LocalCluster

    over, study = {"noise": [0, 0.02, 0.05]}, PARK_ROW | {"evaluations": 30, "trials": 2}
    expected = sweep(over, TWO, study).table()
    pd.testing.assert_frame_equal(
        sweep(over, TWO, study, workers=2, out=tmp_path).table(), expected
    )
    pd.testing.assert_frame_equal(windzfo.load(tmp_path).runs(), sweep(over, TWO, study).runs())
    keys = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
    with LocalCluster(n_workers=1, threads_per_worker=2, protocol="tcp", **keys) as cluster:
        found = sweep(over, TWO, study, scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(found.table(), expected)


def test_the_commands_say_how_much_will_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    block = {"controllers": {"=1+1<b>": "spsa"}, "over": {"noise": [0.1]}}
    write(Path("s.yaml"), SMALL | {"trials": 3, "compare": block})
    words = ["s.yaml", "--set", "compare.over.wind.directions=[[260, 270], [280, 290]]"]
    said = CliRunner().invoke(app, ["check", *words]).output
    assert "2 combinations, which make 2 studies, 6 trials and 12 runs" in said
    assert "95% interval" in CliRunner().invoke(app, ["compare", *words]).output
    assert pd.read_csv("s-run/table.csv")["controller"][0] == "'=1+1<b>"
    assert "1<b>" not in Path("s-run/report.html").read_text("utf-8")
    assert Path("s-run/sweep.png").stat().st_size


def test_keys_that_are_also_the_names_of_columns(tmp_path):
    comparison = sweep({"trials": [2, 3], "evaluations": [21, 41]}, TWO, out=tmp_path)
    assert comparison.intervals()[["trials", "evaluations"]][::2].to_numpy().tolist() == [
        [2, 21],
        [2, 41],
        [3, 21],
        [3, 41],
    ]
    assert comparison.differences()["trials"].tolist() == [2, 2, 3, 3]


def test_a_wake_model_that_changes_the_control_is_named():
    [said] = [
        each
        for each in sweep({"plant": ["floris", "park"]}).summary()["warnings"]
        if "same controls" in each
    ]
    assert "park] tunes induction" in said
