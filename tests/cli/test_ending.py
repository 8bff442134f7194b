"""What a command shows on the way, and says when it is cut short."""

import itertools
import json
import sys
from pathlib import Path

import pytest

from windzfo import cli
from windzfo.cli import display
from windzfo.jobs import uplift
from windzfo.jobs.options import Options
from windzfo.report import page
from windzfo.runner import workers
from windzfo.runner.steady import Search
from windzfo.study.build.prepare import prepare
from windzfo.study.build.trial_study import prepare_trial

from support import PARK_ROW, command, python, wind, write


def fail_on(monkeypatch, owner, name, call, error):
    real, calls = getattr(owner, name), itertools.count(1)

    def failing(*arguments):
        if next(calls) == call:
            raise error
        return real(*arguments)

    monkeypatch.setattr(owner, name, failing)


@pytest.mark.parametrize(
    ("owner", "name", "call", "error", "said"),
    [
        (Search, "_tune", 1, KeyboardInterrupt, "Interrupted. No run had finished"),
        (Search, "_tune", 2, KeyboardInterrupt, "20 of 40 runs had finished, and are kept"),
        (page, "write_page", 1, KeyboardInterrupt, "All results are kept in study-run"),
        (Search, "_tune", 2, MemoryError, "Out of memory. Try"),
    ],
)
def test_it_says_what_was_kept(tmp_path, monkeypatch, capsys, owner, name, call, error, said):
    write(tmp_path / "study.yaml", PARK_ROW | {"trials": 40, "evaluations": 10})
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["windzfo", "run", "study.yaml", "--workers", "1"])
    fail_on(monkeypatch, owner, name, call, error)
    with pytest.raises(SystemExit, match="1"):
        cli.main()
    assert said in capsys.readouterr().err


def test_an_interrupted_analysis_does_not_pass_off_the_folders_earlier_result(
    tmp_path, monkeypatch, capsys
):
    study = str(Path(__file__).parents[2] / "examples" / "uplift.yaml")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(uplift, "_figures", lambda work, progress: progress(0) or {})
    uplift.run_uplift(prepare_trial(study, None), Options(out=tmp_path / "uplift-uplift"))

    def interrupted(work, progress):
        progress(0.0)
        raise KeyboardInterrupt

    monkeypatch.setattr(uplift, "_figures", interrupted)
    monkeypatch.setattr(
        sys, "argv", ["windzfo", "uplift", study, "--out", "uplift-uplift", "--overwrite"]
    )
    with pytest.raises(SystemExit, match="1"):
        cli.main()
    said = capsys.readouterr().err
    assert "nothing new is kept" in said and "--resume" not in said


def test_no_report_draws_nothing_and_loses_nothing(tmp_path):
    write(tmp_path / "study.yaml", PARK_ROW)
    arguments = ("-X", "importtime", "-m", "windzfo", "run", "study.yaml", "--no-report", "--json")
    done, folder = python(*arguments, cwd=tmp_path), tmp_path / "study-run"
    assert "pandas" in done.stderr and "matplotlib" not in done.stderr
    assert json.loads(done.stdout) == json.loads((folder / "summary.json").read_text())
    assert not [*folder.glob("*.png"), *folder.glob("*.html")]
    command("report", folder, cwd=tmp_path)
    assert (folder / "report.html").exists()


def test_a_log_gets_the_time_left(monkeypatch, capsys):
    now = 0.0
    monkeypatch.setattr(display, "monotonic", lambda: now)
    with display.progress_bar() as show:
        for now, share in [(0.0, 0.5), (1.0, 0.51), (10.0, 0.6), (11.0, 0.61)]:  # noqa: B007
            show("Tuning", share)
    lines = [line for line in capsys.readouterr().err.splitlines() if line.startswith("Tuning:")]
    assert lines == ["Tuning: 60%, 0:00:40 left"]


@pytest.mark.parametrize("count", [None, 2])
def test_a_single_run_tells_its_progress_from_a_worker_too(count):
    job, heard = prepare(PARK_ROW | wind([270])).job, []
    list(workers.Resources(count).run(job, [0], heard.append))
    assert sum(heard) == pytest.approx(1)
