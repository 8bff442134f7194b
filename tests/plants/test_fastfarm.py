"""What the `fastfarm` plant does without FAST.Farm. tests/links has the real one."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import gamma

import windzfo
from windzfo import InputError
from windzfo.evaluation.loads import load_figures
from windzfo.report.of_loads import load_tables
from windzfo.report.words import headline
from windzfo.store.outcome import Outcomes
from windzfo_plants.fastfarm.decks import Deck
from windzfo_plants.fastfarm.loads import equivalent_load, loads_of, side_by_side
from windzfo_plants.fastfarm.program import Watch, run
from windzfo_plants.fastfarm.simulations import _scratch
from windzfo_plants.fastfarm.wakes import WakeGrid, write_added_turbulence

from support import ROW, V80, command, write

posix = pytest.mark.skipif(os.name != "posix", reason="the stand-in programs are shell scripts")


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("WINDZFO_CACHE", str(tmp_path / "cache"))


@pytest.mark.parametrize("exponent", [4, 10])
def test_fatigue_of_a_sine_and_of_a_narrow_band_against_their_closed_forms(exponent):
    seconds = np.arange(0, 20_000, 0.1)
    sine = equivalent_load(7 + 3 * np.sin(2 * np.pi * 0.25 * seconds), 20_000, exponent)
    assert sine == pytest.approx(6 * 0.25 ** (1 / exponent), rel=1e-3)
    # Its amplitudes have Rayleigh's distribution, here by their quantiles.
    amplitudes = np.sqrt(-2 * np.log((np.arange(5000) + 0.5) / 5000))
    band = equivalent_load(
        np.repeat(amplitudes, 40) * np.sin(np.pi / 2 * seconds), 20_000, exponent
    )
    closed = 2 * np.sqrt(2) * (0.25 * gamma(1 + exponent / 2)) ** (1 / exponent)
    assert band == pytest.approx(closed, rel=0.01)


def test_loads_add_up_over_winds_by_their_damage():
    runs = [
        {"frequency": share, "evaluations": 0, "baseline_power_w": 1e6, "power_w": watts}
        | {"baseline_turbine_power_w": [1e6], "turbine_power_w": [watts]}
        | {"loads": [{"name": "tower", "exponent": 4, "baseline": [load], "tuned": [1.0]}]}
        for share, watts, load in ((0.75, 1e6, 1.0), (0.25, 2e6, 3.0))
    ]
    power, tower = load_figures(Outcomes.read(runs))["loads"]
    assert power["tuned"] + tower["baseline"] == pytest.approx([1250, 21**0.25])


def test_a_deck_changes_only_the_named_values_and_finds_its_files(tmp_path):
    write(tmp_path / "blade.dat", "")
    text = (
        '"blade.dat"  BldFile(1) - a\r\n4.0  8.0  ! Y_Err - b\r\n 1  DT_Out - c\r\n0.1 DT - d\r\n'
    )
    deck = Deck.read(write(tmp_path / "main.fst", text)).set(DT=0.25, Y_Err=(1, 1))
    assert Path(deck["BldFile(1)"]) == tmp_path.resolve() / "blade.dat"
    assert (deck["DT"], deck["DT_Out"], deck["Y_Err"]) == ("0.25", "1", "1 1")
    with pytest.raises(InputError, match=r"main\.fst has no TMax"):
        deck.set(TMax=1)


def test_without_set_up_the_error_names_the_command_and_a_turbine_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match="Run `windzfo setup fastfarm`"):
        windzfo.run(ROW | {"plant": "fastfarm"})
    with pytest.raises(InputError, match="no OpenFAST model of the turbine vestas_v80"):
        windzfo.run(ROW | {"farm": ROW["farm"] | {"turbine": V80}, "plant": "fastfarm"})
    assert (
        "micromamba, mamba or conda"
        in command("setup", "fastfarm", cwd=tmp_path, status=2, PATH="").stderr
    )


def program(folder, script):
    path = write(folder / "FAST.Farm", f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return path


def is_gone(folder):
    for _ in range(100):
        state = subprocess.run(
            ["ps", "-o", "stat=", "-p", (folder / "pid").read_text().strip()], capture_output=True
        )
        if state.stdout.strip()[:1] in (b"", b"Z"):
            return True
        time.sleep(0.05)
    return False


@posix
@pytest.mark.parametrize(("ending", "words"), [("exit 3", "status 3"), ("wait", "no progress")])
def test_a_crash_or_a_hang_gives_the_last_lines_and_leaves_no_process(tmp_path, ending, words):
    fake = program(tmp_path, f"sleep 600 & echo $! > pid; echo Tower strike; {ending}")
    with pytest.raises(ChildProcessError, match=f"(?s){words}.*Tower strike"):
        run(fake, "farm.fstf", tmp_path, Watch(0.3))
    assert is_gone(tmp_path)


@posix
def test_it_ends_with_us_even_if_we_are_killed(tmp_path):
    program(tmp_path, "echo $$ > pid; kill -9 $PPID; exec sleep 600")
    call = "run(Path('FAST.Farm').resolve(), '', Path(), Watch(60))"
    script = f"from windzfo_plants.fastfarm.program import *; {call}"
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -9
    assert is_gone(tmp_path)


def test_what_a_killed_run_left_is_removed_but_not_what_is_in_use(tmp_path):
    (left := tmp_path / "cache/fastfarm/running/old").mkdir(parents=True)
    write(left / "wind.bts", "")
    with _scratch() as first:
        first.mkdir()
        with _scratch():
            assert first.exists() and not left.exists()
    assert not list(left.parent.iterdir())


@pytest.mark.parametrize(
    ("channels", "names"),
    [
        (
            ["B1AeroMy", "RtAeroFxh"],
            ["blade root, flapwise (aerodynamic)", "thrust fluctuation × hub height"],
        ),
        (["B1AeroMy", "TwrBsMyt"], ["blade root, flapwise (aerodynamic)", "tower base, fore-aft"]),
        (["RootMyb1", "TwrBsMyt"], ["blade root, flapwise", "tower base, fore-aft"]),
    ],
)
def test_blades_have_a_wohler_exponent_of_ten_and_towers_of_four(channels, names):
    seconds = np.arange(0, 2000, 0.25)
    # The aerodynamic channels are in N and N·m, and the structural ones in kN·m.
    sizes = {"B1AeroMy": 1e3, "RtAeroFxh": 1e3 / 90}
    wave = 3 * np.sin(2 * np.pi * 0.1 * seconds)
    table = pd.DataFrame(
        {key: sizes.get(key, 1) * wave for key in channels} | {"NacYaw": 0}, seconds
    )
    loads = loads_of(table, 90)
    for name, exponent in zip(names, (10, 4), strict=True):
        assert loads[name] == pytest.approx((6 * 0.1 ** (1 / exponent), exponent), rel=2e-3)


def test_a_change_in_load_has_its_scatter_over_the_seeds():
    normal, tuned = ([[{"tower": (load, 4)}] for load in own] for own in ([2, 2, 2], [2, 2.2, 2.4]))
    run = {
        "evaluations": 0,
        "baseline_power_w": 1,
        "power_w": 1,
        "loads": side_by_side(normal, tuned),
    }
    run |= {"baseline_turbine_power_w": [1], "turbine_power_w": [1]}
    summary = load_figures(Outcomes.read([run])) | {"agents": ["T01"]}
    assert summary["loads"][1]["tuned"] == pytest.approx([np.mean([16, 2.2**4, 2.4**4]) ** 0.25])
    assert summary["loads"][1]["change_std"] == pytest.approx([0.1])
    assert load_tables(summary)[0].rows[1][-1].endswith("± 10.0")
    one = load_figures(Outcomes.read([run | {"loads": side_by_side(normal[:1], tuned[:1])}]))
    assert "scatter is not known" in load_tables(one | {"agents": ["T01"]})[0].about


@pytest.mark.parametrize("kind", ["polar", "curled"])
@pytest.mark.parametrize(("speeds", "coarseness"), [((10, 10), 0.5), ((5, 13), 1), ((3, 25), 0.5)])
def test_there_are_planes_enough_to_cross_the_farm_in_the_slowest_wind(kind, speeds, coarseness):
    grid = WakeGrid.sized(kind, 126, 1764, speeds, coarseness, 0.5)
    deck = grid.blocks(8, 0.8, 0.06)[0]
    planes = 15 * (deck["NumDFull"] + deck["NumDBuff"]) / 1.9
    assert deck["C_Meander"] == "DEFAULT" and planes * grid.step * 0.5 * speeds[0] >= 1764


def test_wake_models_that_disagree_on_the_sign_give_no_headline_figure():
    summary = {"runs": [{"trial": 0}], "gain": 0.08}
    figure, meaning = headline(summary | {"gain_by_wake": {"curled": 0.08, "polar": -0.004}})
    assert figure == "Cannot tell" and "−0.40% with the polar wake" in meaning.replace("-", "−")
    assert headline(summary | {"gain_by_wake": {"curled": 0.08, "polar": 0.02}})[0] == "+8.00%"
    figure, meaning = headline(summary | {"gain_by_wake": {"curled": 1e-7, "polar": -1e-7}})
    assert figure != "Cannot tell" and "agree" not in meaning
    assert "scatters by 1.2 points" in headline(summary | {"gain_std": 0.012})[1]


def test_the_box_of_added_turbulence_is_free_of_divergence_and_has_kolmogorovs_slope(tmp_path):
    write_added_turbulence(tmp_path, 10.0, 126.0, seed=1)
    box = np.array([np.fromfile(tmp_path / f"added.{each}", "<f4") for each in "uvw"])
    assert box.std(axis=1) == pytest.approx(1, rel=1e-3)
    waves = np.array(np.meshgrid(*map(np.fft.fftfreq, (256, 32, 16)), indexing="ij"))
    modes = np.fft.fftn(box.reshape(waves.shape), axes=(1, 2, 3))
    size, energy = np.linalg.norm(waves, axis=0), (np.abs(modes) ** 2).sum(axis=0)
    inertial = (size > 0.1) & (size < 0.45)
    along = np.abs((waves * modes).sum(axis=0))[inertial] ** 2 / size[inertial] ** 2
    # Each component is scaled to a std of 1, which leaves a little divergence.
    assert along.sum() < 0.05 * energy[inertial].sum()
    slope = np.polyfit(np.log(size[inertial]), np.log(energy[inertial]), 1)[0]
    assert slope == pytest.approx(-11 / 3, abs=0.1)


def test_the_wakes_have_the_constants_that_the_manual_gives():
    def keys(kind, turbulence):
        grid = WakeGrid.sized(kind, 126.0, 882.0, (8.0, 8.0), 1.0, 0.1)
        wake, curl = grid.blocks(8.0, 0.7, turbulence)
        return wake | curl

    calm, rough, polar = keys("curled", 0.05), keys("curled", 0.12), keys("polar", 0.05)
    assert (calm["k_vCurl"], calm["C_HWkDfl_x"]) == (2.7, -0.016)
    assert (calm["C_HWkDfl_xY"], rough["C_HWkDfl_xY"]) == (0.0018, 0.001)
    assert calm["f_c"] == pytest.approx(1.28 * 8 / 63) and calm["dr"] == 15.1
    assert polar["dr"] == 10.1 and polar["C_HWkDfl_x"] == polar["k_vCurl"] == "DEFAULT"


def test_yaw_travel_is_in_degrees_an_hour_also_across_north():
    seconds = np.arange(0, 600, 0.5)
    heading = (350 + 0.1 * seconds) % 360
    table = pd.DataFrame({"B1AeroMy": 0.0, "RtAeroFxh": 0.0, "NacYaw": heading}, seconds)
    assert list(loads_of(table, 90).values())[-1] == (pytest.approx(360, rel=0.01), 1)


def test_a_model_file_that_is_missing_is_named_in_one_plain_line():
    with pytest.raises(InputError, match=r"^plant.model: [^\[\n]*nope.fst[^\[\n]*$"):
        windzfo.build_plant(ROW | {"plant": {"kind": "fastfarm", "model": "nope.fst"}})
