import json
import re
from datetime import date
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import windzfo
from windzfo import InputError, plots
from windzfo.report import explorer

from support import PARK_ROW, ROUTING, ROW, plain_floris, wandering, wind, write

NAMES = ["</script><b>T1", "=1+1", r"$\frac$ 風"]
FARM = {"farm": {"layout": ROW["farm"]["layout"] | {"names": NAMES}}}


class Page(HTMLParser):
    """`text` is what a reader sees, and `charts` the data of each by its heading."""

    def __init__(self, folder):
        super().__init__()
        self.tags, self.links, self.parts, self.titles = [], [], [], []
        self.source = (folder / "report.html").read_text("utf-8")
        self.feed(self.source)
        self.text = " ".join(self.parts)
        self.charts = dict(zip(self.titles, self.data["charts"], strict=True))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]
        self.titles += [value for name, value in attributes if name == "aria-label"]

    def handle_data(self, data):
        if self.tags[-1:] == ["script"] and data.startswith("{"):
            self.data = json.loads(data)
        elif self.tags[-1:] not in (["script"], ["style"]) and data.strip():
            self.parts.append(data.strip())


def page_of(study, folder, run=windzfo.run):
    summary = run(study, out=folder).summary()
    return Page(folder), summary


def test_the_page_is_fit_to_send_on(tmp_path):
    (home := tmp_path / "my secret folder").mkdir()
    rose = write(home / "rose.csv", "wd,ws,freq,price\n0,8,1,3\n90,8,2,3\n180,8,1,3\n270,8,5,3")
    study = FARM | {"title": "<b>Ours</b>", "wind": {"rose": rose}, "evaluations": 60}
    page, summary = page_of(study, out := home / "out")
    assert page.parts[1:4] == [
        "<b>Ours</b>",
        f"{date.today().day} {date.today():%B %Y}",
        f"{summary['delivered']['gain']:+.2%}",
    ]
    assert page.parts[4].startswith("simulated annual energy")
    assert all(
        each in page.text for each in ("FLORIS gch", "nrel_5MW", "6%", "Warning", "rose.csv")
    )
    assert not re.search(
        r"secret|`|[aA]gent|\{\}$|: \[\]|https?:",
        page.source.split("<body>")[1].split("<script")[0],
    )
    assert "b" not in page.tags and page.tags.count("script") == 2 and page.links == ["data:,"]
    assert set(NAMES) <= set(page.parts) and page.data["farm"]["names"] == NAMES
    assert ",'=1+1," in (out / "setpoints.csv").read_text("utf-8")
    again = windzfo.write_report(windzfo.load(out), tmp_path / "again")
    assert again.read_bytes() == (out / "report.html").read_bytes()


def test_a_roses_charts_and_wake_loss_are_those_of_floris(tmp_path):
    directions, speeds = np.repeat(np.arange(0, 360, 2.0), 2), np.tile([6.0, 10.0], 180)
    shares = np.random.default_rng(0).dirichlet(np.ones(360))
    rose = pd.DataFrame({"wd": directions, "ws": speeds, "frequency": shares})
    types = ["nrel_5MW", "iea_10MW", "nrel_5MW"]
    study = {"farm": ROW["farm"] | {"turbine": types}, "wind": {"rose": rose}, "evaluations": 50}
    page, summary = page_of(study, tmp_path)
    model = plain_floris(
        [0, 630, 1260], [0] * 3, directions, speeds, turbines=types, height=299 / 3
    )
    model.run()
    each = 8760e-9 * shares @ model.get_turbine_powers()
    assert page.charts["Each turbine's energy"]["marks"][0]["y"] == pytest.approx(each, rel=1e-5)
    model.run_no_wake()
    free, delivered = 8760e-9 * shares @ model.get_farm_power(), summary["delivered"]
    losses = [100 * (1 - delivered[key] / free) for key in ("baseline_gwh", "gwh")]
    assert page.charts["Wake loss"]["marks"][0]["y"] == pytest.approx(losses, abs=0.005)
    slow, fast = (sum(each["shares"]) for each in page.charts["Wind rose"]["classes"])
    assert (slow, fast) == pytest.approx([100 * shares[::2].sum(), 100 * shares[1::2].sum()], 1e-4)
    assert {"Gain by direction", "Gain by speed", "Time yawed"} <= page.charts.keys()


def test_a_plugins_wake_loss_is_against_a_turbine_alone():
    summary = windzfo.run(PARK_ROW | wind(list(range(0, 360, 90)))).summary()
    alone = 3 * summary["runs"][3]["baseline_turbine_power_w"][0]
    fine = windzfo.run(PARK_ROW | wind(np.arange(0.5, 360)) | {"controller": "greedy"}).runs()
    assert summary["wake_loss"]["baseline"] == pytest.approx(1 - fine["power_w"].mean() / alone)


def test_a_single_condition_has_no_chart_of_one_bar(tmp_path):
    page = page_of(PARK_ROW, tmp_path)[0]
    assert list(page.charts) == [
        "Flow in normal operation",
        "Flow with these setpoints",
        "Convergence",
    ]
    assert page.data["explorer"]["pickers"] == []


def test_a_page_too_large_keeps_some_directions_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(explorer, "_MOST_VALUES", 40)
    page = page_of(PARK_ROW | wind(list(range(260, 272))) | {"evaluations": 20}, tmp_path)[0]
    assert {260, 263, 266, 269} <= set(kept := page.data["explorer"]["winds"]["wind_direction"])
    assert len(kept) <= 5 and "one direction in 3" in page.text


def test_models_compared_lead_with_their_range(tmp_path):
    plants = {"<b>$x^$": {"kind": "floris"}, "_park": {"kind": "park"}}
    study = ROW | {"controls": ["yaw", "induction"], "compare": {"plants": plants}}
    page, summary = page_of(study, tmp_path, windzfo.compare)
    low, high = sorted(own["gain"] for own in summary["plants"].values())
    assert page.parts[3] == f"{low:+.2%} to {high:+.2%}"
    assert "b" not in page.tags and {"n/a", *plants} <= set(page.parts)


def test_controllers_compared_lead_with_their_spread(tmp_path):
    study = PARK_ROW | {"noise": 0.05, "trials": 3, "evaluations": 60}
    study["compare"] = {"controllers": {"one": "spsa", "other": "zfo"}}
    page, summary = page_of(study, tmp_path, windzfo.compare)
    gains = [run["gain"] for run in summary["runs"] if run["controller"] == "one"]
    start = page.parts.index("one")
    assert start < page.parts.index("Assumptions") and page.parts[start + 3 : start + 6] == [
        f"{min(gains):+.2%}",
        f"{max(gains):+.2%}",
        f"{np.std(gains, ddof=1):.2%}",
    ]


@pytest.mark.parametrize(("peak", "said"), [(12, "within the recorded"), (40, "yaw of 20°")])
def test_a_replay_says_whether_its_optimum_is_at_the_edge(tmp_path, peak, said):
    yaw = np.arange(-20.0, 21, 5)
    watts = 2e6 - 100 * (yaw - peak) ** 2
    cases = pd.DataFrame({"yaw_A": yaw, "yaw_B": 0, "power_A (W)": 1e6, "power_B (W)": watts})
    page = page_of({"plant": {"kind": "replay", "recording": cases}}, tmp_path)[0]
    recorded, fitted, _ = page.charts["Recorded cases by turbine A's yaw"]["marks"]
    gains = 100 * ((1e6 + watts) / (1e6 + watts[4]) - 1)
    assert said in page.text and recorded["y"] == pytest.approx(gains, abs=1e-4)
    assert fitted["y"][::3] == pytest.approx(gains, abs=1e-4)


def test_a_series_shows_its_starting_table_and_its_outages(tmp_path):
    table = write(
        tmp_path / "table.csv", "direction,yaw_0,yaw_1,yaw_2\n240,0,0,0\n270,20,10,0\n300,0,0,0"
    )
    stop = {"turbines": ["T03"], "start": 100, "end": 160}
    study = ROW | {"wind": {"series": pd.DataFrame(wandering(0, 600), columns=["wd", "ws"])}}
    study |= {"field": {"direction_bias": 3, "outages": [stop]}, "operation": {"toggle": 0.4}}
    learning = study | {"controller": {"kind": "scheduled-zfo", "start": table}}
    charts = page_of(learning, tmp_path / "out")[0].charts
    fixed = {
        "operation": None,
        "controller": {"kind": "lookup", "table": table, "interpolate": True},
    }
    alone = windzfo.run(study | fixed).summary()["field"]
    added = alone["energy_mwh"] - alone["baseline_energy_mwh"]
    assert charts["Energy"]["marks"][-1]["y"][-1] == pytest.approx(added, rel=1e-4)
    assert charts["Each turbine's outages"]["marks"][0]["y"] == pytest.approx([0, 0, 10], abs=0.4)
    assert {
        "Uplift",
        "North offset",
        "Yaw travel",
        "Each turbine's yaw travel",
    } <= charts.keys()


def test_a_plot_draws_the_result_on_the_given_axes():
    result, axes = windzfo.run(ROW), Figure().subplots()
    assert plots.convergence(result, axes) is axes
    evaluations, gains = axes.lines[0].get_data()
    assert (evaluations[-1], gains[0], gains[-1]) == pytest.approx(
        (300, 0, 100 * result.summary()["gain"])
    )


@pytest.mark.parametrize("plant", [{"engine": "compiled"}, {"wake_model": "cc"}, {"kind": "park"}])
def test_the_flow_is_slow_downwind_of_a_rotor(plant):
    study = {"farm": {"layout": {"x": [0], "y": [0]}}, "plant": plant} | wind([0])
    speeds = (
        plots.flow_field(windzfo.run(study), Figure().subplots(), tuned=False).images[0].get_array()
    )
    south, north, middle = len(speeds) // 4, 3 * len(speeds) // 4, speeds.shape[1] // 2
    assert speeds[south, middle] < 6 and speeds[north, middle] == speeds[south, 0] == 8


def test_a_plot_that_does_not_apply_says_so(tmp_path):
    result = windzfo.run(ROUTING | {"evaluations": 20}, out=tmp_path)
    assert (tmp_path / "setpoints.png").exists() and len(result.setpoints()) == 240
    with pytest.raises(InputError, match="flow"):
        plots.flow_field(result, Figure().subplots())


@pytest.mark.parametrize("step", [1, 3, 4])
def test_an_even_wind_rose_is_drawn_even_whatever_its_bins(step, tmp_path):
    rose = pd.DataFrame({"wd": np.arange(0, 360, step), "ws": 8, "frequency": step / 360})
    page, _ = page_of(ROW | {"wind": {"rose": rose}, "controller": "greedy"}, tmp_path)
    [drawn] = page.charts["Wind rose"]["classes"]
    assert drawn["shares"] == pytest.approx([100 / 36] * 36, rel=1e-3)


def test_the_assumptions_say_that_some_turbines_have_a_narrower_range():
    farm = ROW["farm"] | {"fixed": ["T03"], "ranges": {"T01": {"yaw": [0, 12]}}}
    summary = windzfo.run(ROW | {"farm": farm, "controller": "greedy"}).summary()
    assert summary["assumptions"]["ranges"].endswith("; narrower or fixed on 2 of 3 turbines")
