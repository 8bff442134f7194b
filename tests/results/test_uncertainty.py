"""The range of a gain, against FLORIS itself on the farms that it stands for."""

import numpy as np
import pytest
import yaml
from scipy.special import ndtri

import windzfo
from windzfo.evaluation import uncertainty
from windzfo.evaluation.sampling import pooled_gain
from windzfo.inputs.turbines import library
from windzfo.report.of_range import range_in_words
from windzfo.store.outcome import Outcomes
from windzfo.study.build.prepare import prepare

from support import EXAMPLES, PARK_ROW, ROW, floris_powers, plain_floris, wind

FIXED = dict.fromkeys(
    ("turbulence", "yaw_exponent", "deflection", "direction_error", "direction_std"), 0
)
FIXED |= {"models": [], "derating": []}
STUDY = ROW | wind([273]) | {"evaluations": 60}
DECILE = ndtri(0.9)


def ranged(study, **doubts):
    summary = windzfo.run(study | {"uncertainty": FIXED | doubts}).summary()
    return summary, summary["uncertainty"]


def floris_gain(summary, direction=273, **keys):
    yaw = summary["runs"][0]["setpoints"]["yaw"]
    model = plain_floris([0, 630, 1260], [0] * 3, [direction] * 2, 8, **keys)
    before, after = floris_powers(model, [[0] * 3, yaw]).sum(axis=1)
    return after / before - 1


@pytest.mark.parametrize("bias", [0, -4, 4])
def test_with_nothing_in_doubt_the_sample_gives_what_floris_does(bias):
    """The range is shifted onto the headline, so the gain is taken here before that shift."""
    study = STUDY | {"field": {"direction_bias": bias}}
    summary = windzfo.run(STUDY).summary()
    farms = uncertainty._Farms(prepare(study).job, {}, Outcomes.read(summary["runs"]))
    [watts] = farms.watts([(uncertainty.Truth(), 0)], lambda share: None).values()
    assert pooled_gain([watts]) == pytest.approx(floris_gain(summary, 273 + bias), abs=5e-4)


def test_with_nothing_in_doubt_the_range_has_no_width_and_no_cases():
    _, found = ranged(STUDY)
    assert found["low"] == found["high"] and not found["cases"]


def test_deflection_moves_the_wakes_and_leaves_the_yawed_rotors_own_loss():
    study = {"farm": {"layout": {"x": [0, 630], "y": [0, 0]}}} | wind([273]) | {"evaluations": 60}
    summary, found = ranged(study, deflection=0.2)
    yaw = np.array(summary["runs"][0]["setpoints"]["yaw"])
    model = plain_floris([0, 630], [0, 0], [273] * 3, 8)
    for score, gain in zip(
        (-DECILE, DECILE), found["cases"]["deflection"]["gains"].values(), strict=True
    ):
        normal, ordered, felt = floris_powers(model, [[0, 0], yaw, yaw * np.exp(0.2 * score)])
        assert gain == pytest.approx((ordered[0] + felt[1]) / normal.sum() - 1, abs=1e-3)
        assert abs(gain - summary["gain"]) > 0.01


def test_each_assumption_alone_is_what_floris_gives():
    summary, found = ranged(STUDY, direction_error=2, turbulence=0.02, yaw_exponent=0.5)
    turbine = yaml.safe_load(library()["nrel_5MW"].read_text())

    def with_exponent(exponent):
        table = turbine["power_thrust_table"] | {"cosine_loss_exponent_yaw": exponent}
        return floris_gain(summary, turbines=[turbine | {"power_thrust_table": table}])

    truths = {
        "direction_error": lambda score: floris_gain(summary, 273 + 2 * score),
        "turbulence": lambda score: floris_gain(summary, turbulence=0.06 * np.exp(score / 3)),
        "yaw_exponent": lambda score: with_exponent(1.88 + 0.5 * score),
    }
    for name, truth in truths.items():
        gains = list(found["cases"][name]["gains"].values())
        assert gains == pytest.approx([truth(-DECILE), truth(DECILE)], abs=5e-4), name


def test_the_ends_are_the_deciles_of_the_gain():
    _, found = ranged(STUDY, yaw_exponent=0.5)
    alone = found["cases"]["yaw_exponent"]
    assert [found["low"], found["high"]] == pytest.approx([alone["low"], alone["high"]], abs=0.002)


def test_over_a_rose_a_sample_of_winds_gives_what_scoring_them_all_does(tmp_path):
    rose = {"wind": {"rose": EXAMPLES / "data" / "rose.csv", "refine": 3, "direction_std": 3}}
    study = ROW | rose | {"evaluations": 30}
    result = windzfo.run(study | {"uncertainty": {}}, out=tmp_path / "run")
    found, headline = result.summary()["uncertainty"], result.summary()["delivered"]["gain"]
    windzfo.export(result, table := tmp_path / "table.csv")
    other = windzfo.score(study | {"plant": {"wake_model": "emgauss"}}, table).summary()
    gain = found["cases"]["models"]["gains"]["emgauss"]
    assert gain == pytest.approx(other["delivered"]["gain"], abs=0.1 * headline)
    assert list(found["cases"]["models"]["gains"]) == ["as assumed", "emgauss", "jensen", "cc"]
    again = windzfo.score(study | {"uncertainty": {}}, table).summary()["uncertainty"]
    assert (again["low"], again["high"]) == pytest.approx((found["low"], found["high"]), rel=0.02)
    page = (tmp_path / "run" / "report.html").read_text("utf-8")
    assert f"expect {found['low']:+.2%} to" in page and "Which assumption matters most" in page


def test_a_park_study_is_scored_on_floris_too_and_with_other_derating():
    summary = windzfo.run(PARK_ROW | {"uncertainty": {}}).summary()
    cases = summary["uncertainty"]["cases"]
    assert summary["uncertainty"]["low"] < 0 and cases["models"]["gains"]["gch"] < summary["gain"]
    assert "derating" in cases and "yaw_exponent" not in cases


@pytest.mark.parametrize(
    ("study", "doubts", "said"),
    [
        (ROW, FIXED, "holds every assumption fixed."),
        ({"farm": {"layout": {"x": [0, 90_000], "y": [0, 0]}}}, {}, "nine times in ten."),
    ],
)
def test_over_a_rose_a_range_without_width_blames_no_assumption(study, doubts, said):
    rose = {"wind": {"rose": EXAMPLES / "data" / "rose.csv", "refine": 3, "direction_std": 3}}
    summary = windzfo.run(study | rose | {"evaluations": 20, "uncertainty": doubts}).summary()
    found, headline = summary["uncertainty"], summary["delivered"]["gain"]
    assert [found["low"], found["high"]] == pytest.approx([headline] * 2, abs=1e-5)
    assert range_in_words(summary).endswith(said) and "-0.00%" not in range_in_words(summary)
