"""Workers, clusters, interruptions and run folders."""

import errno
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

import windzfo
from windzfo import InputError
from windzfo.runner.steady import Search

from serving import wait_for
from support import GRID, PARK_ROW, ROW, command, environment, runs, wind, write

LONG = GRID | wind(list(range(0, 360, 3)), [7, 9]) | {"noise": 0.02, "evaluations": 200}


@pytest.fixture(scope="module")
def expected():
    return runs(LONG, workers=1)


@contextmanager
def started(*arguments, cwd):
    with subprocess.Popen(
        [sys.executable, "-m", *arguments], cwd=cwd, env=environment(), stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.slow
def test_threads_and_two_workers(expected):
    assert runs(LONG) == runs(LONG, workers=2) == expected


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker(tmp_path, expected):
    from distributed import Client

    (home := tmp_path / "elsewhere").mkdir()
    local = (
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "s.json",
    )
    layout = write(tmp_path / "layout.csv", Path(GRID["farm"]["layout"]).read_text())
    with ExitStack() as stack:
        stack.enter_context(started("dask", "scheduler", "--port", "0", *local, cwd=home))
        workers = [
            stack.enter_context(
                started("dask", "worker", "--nthreads", "1", "--no-nanny", *local, cwd=home)
            )
            for _ in range(2)
        ]
        with Client(scheduler_file=str(home / "s.json"), timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        study, out = LONG | {"farm": {"layout": layout}}, tmp_path / "out"
        running = stack.enter_context(ThreadPoolExecutor()).submit(
            runs, study, scheduler=address, out=out
        )
        wait_for(lambda: running.done() or (out / "study.yaml").exists())
        layout.unlink()
        wait_for(lambda: running.done() or any(out.glob("parts/*.npz")))
        workers[0].kill()
        assert not running.done(), running.result()
        assert running.result(timeout=300) == expected


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("name", "options"), [("SIGKILL", ()), ("SIGINT", ()), ("SIGINT", ("--workers", "2"))]
)
@pytest.mark.slow
def test_an_interrupted_run_is_resumed(tmp_path, expected, name, options):
    write(tmp_path / "study.yaml", LONG)
    with started("windzfo", "run", "study.yaml", *options, cwd=tmp_path) as process:
        wait_for(lambda: any(tmp_path.glob("study-run/parts/*.npz")))
        process.send_signal(getattr(signal, name))
        assert process.wait(60) != 0
    assert not (tmp_path / "study-run" / "summary.json").exists()
    assert (
        json.loads(command("run", "study.yaml", "--resume", "--json", cwd=tmp_path).stdout)["runs"]
        == expected
    )


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_a_second_run_is_kept_out_of_a_folder_in_use(tmp_path):
    write(tmp_path / "study.yaml", LONG)
    with started("windzfo", "run", "study.yaml", "--out", "out", cwd=tmp_path) as process:
        wait_for((tmp_path / "out" / "study.yaml").exists)
        process.send_signal(signal.SIGSTOP)
        for options in ({}, {"overwrite": True}, {"resume": True}):
            with pytest.raises(InputError, match="in use by another run"):
                windzfo.run(PARK_ROW, out=tmp_path / "out", **options)
    assert runs(PARK_ROW, out=tmp_path / "out", overwrite=True) == runs(PARK_ROW)


def test_after_a_full_disk_only_the_rest_is_run(tmp_path, monkeypatch):
    study, fsync, written = PARK_ROW | wind(list(range(200, 300))), os.fsync, []

    def fill_up(descriptor):
        written.append(descriptor)
        if len(written) == 5:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", fill_up)
    with pytest.raises(OSError, match="No space"):
        windzfo.run(study, out=tmp_path)
    assert sorted(path.name for path in (tmp_path / "parts").iterdir()) == ["0.npz", "1.npz"]

    tuned, tune = [], Search._tune
    monkeypatch.setattr(
        Search, "_tune", lambda job, own, tick: tuned.extend(own) or tune(job, own, tick)
    )
    resumed = runs(study, out=tmp_path, resume=True)
    assert len(tuned) == 33 and resumed == runs(study)


def test_a_changed_study_or_file_is_not_resumed(tmp_path):
    layout = write(tmp_path / "layout.csv", "x,y\n0,0\n630,0\n")
    study, out = PARK_ROW | {"farm": {"layout": layout}}, tmp_path / "out"
    assert runs(study, out=out) == runs(study, out=out, resume=True)
    with pytest.raises(InputError, match=r"changed.*\(seed\)"):
        windzfo.run(study | {"seed": 1}, out=out, resume=True)
    write(layout, "x,y\n0,0\n700,0\n")
    with pytest.raises(InputError, match="content of one of its files"):
        windzfo.run(study, out=out, resume=True)


def test_another_function_is_not_resumed(tmp_path):
    one, other = (
        windzfo.FunctionPlant(lambda x, top=top: (x[0] - top) ** 2, [windzfo.Box([0], [1])])
        for top in (0.2, 0.7)
    )
    assert runs({}, plant=one, out=tmp_path) == runs({}, plant=one, out=tmp_path, resume=True)
    with pytest.raises(InputError, match="changed"):
        windzfo.run({}, plant=other, out=tmp_path, resume=True)


def test_a_folder_is_never_overwritten_unasked(tmp_path):
    first = runs(PARK_ROW | {"record": True}, out=tmp_path / "out")
    notes = write(tmp_path / "out" / "notes.txt", "mine")
    with pytest.raises(InputError, match="already exists"):
        windzfo.run(ROW, out=tmp_path / "out")
    with pytest.raises(InputError, match="other files"):
        windzfo.run(ROW, out=tmp_path, overwrite=True)
    assert windzfo.load(tmp_path / "out").summary()["runs"] == first
    assert runs(ROW, out=tmp_path / "out", overwrite=True) != first
    assert notes.read_text() == "mine" and not (tmp_path / "out" / "recording.npz").exists()
