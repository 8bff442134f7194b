from html.parser import HTMLParser

import pytest
from matplotlib.figure import Figure

import windzfo
from windzfo import InputError, plots

from support import ROUTING, ROW, wind

NAMES = ["<b>T1", "=1+1", r"$\frac$ 風"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text.append(data.strip())


def test_the_page_is_whole_offline_and_names_stay_text(tmp_path):
    study = (
        ROW
        | wind([265, 270])
        | {"farm": {"layout": ROW["farm"]["layout"] | {"names": NAMES}}, "field": {}}
    )
    windzfo.run(study | {"evaluations": 60}, out=tmp_path)
    page = Page(tmp_path / "report.html")
    assert not page.tags & {"b", "script"} and all(link.startswith("data:") for link in page.links)
    sections = [
        "Convergence",
        "Energy",
        "Setpoints: yaw",
        "Flow before",
        "Flow after",
        "Power per turbine",
        "Gain by direction",
        "Yaw schedule",
    ]
    assert {*NAMES, *sections, "The resolved study"} <= set(page.text)
    assert ",'=1+1," in (tmp_path / "setpoints.csv").read_text("utf-8")

    again = windzfo.write_report(windzfo.load(tmp_path), tmp_path / "again")
    assert again.read_bytes() == (tmp_path / "report.html").read_bytes()


def test_a_comparisons_page(tmp_path):
    plants = {"<b>$x^$": {"kind": "floris"}, "_park": {"kind": "park"}}
    windzfo.compare(
        ROW | {"controls": ["yaw", "induction"], "compare": {"plants": plants}}, out=tmp_path
    )
    page = Page(tmp_path / "report.html")
    assert "b" not in page.tags and {
        "Transfer between plants",
        "n/a",
        "Flow after (<b>$x^$)",
        *plants,
    } <= set(page.text)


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
