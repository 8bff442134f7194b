"""The json protocol, and the folder that a live link keeps."""

import json

import numpy as np
import pandas as pd
import pytest

import windzfo
from windzfo import InputError

from serving import served, wait_for
from support import ROW, Farm, command, write

NEUTRAL = {
    "yaw": [0] * 3,
    "induction": [1 / 3] * 3,
    "power_fraction": [1] * 3,
    "power_setpoint": [None] * 3,
}
GOOD = {"time": 0, "power": [1e6, None, 1e6], "wind_direction": 270, "wind_speed": [8, 6, 6]}


def ask(server, request):
    server.stdin.write(
        (request if isinstance(request, bytes) else json.dumps(request).encode()) + b"\n"
    )
    server.stdin.flush()
    return json.loads(server.stdout.readline())


def test_every_line_gets_a_line_and_nothing_else_is_printed(tmp_path):
    table = write(tmp_path / "table.csv", "wd,T01\n270,20\n")
    study = {"farm": ROW["farm"], "controller": {"kind": "lookup", "table": str(table)}}
    faults = {
        b"": "Expecting value",
        b"[1]": "one JSON object",
        b'{"\xfd': "decode",
        b"[" * 100_000: "while decoding a JSON array",
        b" " * 3_000_000: "limit",
        json.dumps(GOOD | {"power": [1]}).encode(): "give 3 values",
        json.dumps(GOOD | {"wind_sped": 1}).encode(): "Did you mean 'wind_speed'",
        json.dumps(GOOD | {"yaw": {"a": 1}}).encode(): "yaw must be numbers",
        json.dumps({"time": 0}).encode(): "power is missing",
    }
    with served(tmp_path, study, "json") as server:
        times = iter(range(1000))
        wait_for(lambda: ask(server, GOOD | {"time": next(times)})["yaw"] == [20, 0, 0])
        for line, why in faults.items():
            reply = ask(server, line)
            assert why in reply.pop("error") and reply == NEUTRAL
        assert ask(server, b"\xef\xbb\xbf" + json.dumps(GOOD).encode() + b"\r")["yaw"][0] == 20
        assert server.communicate(timeout=60)[0] == b"" and server.returncode == 0
    assert len((tmp_path / "out" / "events.log").read_text().splitlines()) == len(faults)


@pytest.fixture(scope="module")
def lesson():
    """A user's own loop, with each step's arguments."""
    farm, steps = Farm({"farm": ROW["farm"]}, noise=0.01), []
    step, keys = farm.supervisor.step, ("time", "power", "wind_direction", "wind_speed")

    def noted(*given):
        steps.append(dict(zip(keys, (np.asarray(each).tolist() for each in given), strict=True)))
        return step(*given)

    farm.supervisor.step = noted
    farm.run([(274, 8)] * 80)
    return [dict.fromkeys(keys) | {"time": 0, "power": [None] * 3}, *steps], farm.supervisor


@pytest.mark.slow
def test_after_a_kill_it_goes_on_as_if_nothing_had_happened(tmp_path, lesson):
    steps, expected = lesson
    layout = write(tmp_path / "layout.csv", "name,x,y\nT01,0,0\nT02,630,0\nT03,1260,0\n")
    study, out = {"farm": {"layout": str(layout)}}, tmp_path / "out"
    with served(tmp_path, study, "json") as server:
        for step in steps[:50]:
            ask(server, step)
        wait_for(lambda: (out / "steps.jsonl").read_text().count("\n") == 50)
        windzfo.export(running := windzfo.load(out), tmp_path / "early.csv")
        assert running.summary()["supervisor"]["hours"] == pytest.approx(49 / 6)
        with pytest.raises(InputError, match="in use"):
            windzfo.run(ROW, out=out, overwrite=True)
    with (out / "steps.jsonl").open("a") as torn:
        torn.write('{"step":{"ti')
    assert (
        "already exists"
        in command(
            "serve", "study.yaml", "--protocol=json", "--out=out", cwd=tmp_path, status=2
        ).stderr
    )
    with served(tmp_path, study, "json", "--resume") as server:
        for step in steps[50:]:
            ask(server, step)
        server.communicate(timeout=60)

    layout.unlink()
    result = windzfo.load(out)
    status = result.summary()["supervisor"]
    assert len(status.pop("course")) == 14 and status == expected.status()
    windzfo.export(expected, tmp_path / "expected.csv")
    command("export", "out", "--to", "learnt.csv", cwd=tmp_path)
    assert (tmp_path / "learnt.csv").read_text() == (tmp_path / "expected.csv").read_text()
    assert "13.3 h live" in windzfo.write_report(result, out).read_text("utf-8")

    assert len(pd.read_csv(out / "recording.csv")) == 80
    replayed = windzfo.run({"plant": {"kind": "replay", "recording": out / "recording.csv"}})
    assert replayed.summary()["runs"][0]["setpoints"]["yaw"][0] > 15
