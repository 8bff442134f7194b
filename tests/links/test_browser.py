"""The report's pickers, in Chromium."""

import shutil

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import windzfo

from support import GRID, ROUTING, ROW, wind

NAMES = ["</script><img src=x onerror=alert(1)>", "B", "C", "D"]


@pytest.fixture(scope="module")
def browser():
    program = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    assert program, "These tests need Chromium on the PATH."
    with sync_playwright() as driver:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        yield driver.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture
def opened(browser, tmp_path):
    """Runs a study and opens its page, which must raise nothing and fetch nothing."""
    page, troubles = browser.new_context(offline=True).new_page(), []
    for event in ("pageerror", "console", "dialog"):
        page.on(event, lambda what: troubles.append(what))
    page.on("request", lambda own: own.is_navigation_request() or troubles.append(own))

    def open_report(study):
        runs = windzfo.run(study, out=tmp_path).summary()["runs"]
        page.goto((tmp_path / "report.html").as_uri())
        return page, runs

    yield open_report
    assert not troubles


def table_column(page, place):
    cells = page.locator(f"#turbines tbody td:nth-child({place + 1})").all_text_contents()
    return [float(cell.replace(",", "")) for cell in cells]


def test_the_map_setpoints_and_powers_follow_the_pickers(opened):
    layout = {"x": [0, 630, 1260, 0], "y": [0, 0, 0, 900], "names": NAMES}
    farm = {"layout": layout, "unavailable": ["D"]}
    page, runs = opened({"farm": farm} | wind([90, 265, 275], [7, 10]))
    schedules = set()
    for run in runs:
        page.get_by_label("Direction", exact=True).select_option(f"{run['wind_direction']:g}")
        page.get_by_label("Speed", exact=True).select_option(f"{run['wind_speed']:g}")
        expect(page.locator("#picked")).to_contain_text(f"({run['gain']:+.2%})")
        yaw = run["setpoints"]["yaw"]
        assert table_column(page, 1) == pytest.approx(yaw, abs=0.051)
        assert table_column(page, 3) == pytest.approx(
            np.divide(run["turbine_power_w"], 1e3), abs=0.51
        )
        turn = page.locator("#map .turbine line").first.get_attribute("transform")
        assert float(turn[7:-1]) == pytest.approx(run["wind_direction"] - yaw[0], abs=0.051)
        expect(page.locator("#schedule h3")).to_contain_text(f"at {run['wind_speed']:g} m/s")
        schedules.add(page.locator("#schedule image").get_attribute("href"))
    assert len(schedules) == 2
    assert page.locator("#turbines tbody td:first-child").all_text_contents() == NAMES
    expect(page.locator("#map .stopped")).to_have_count(1)
    expect(page.locator("#map .network")).to_have_count(0)
    page.get_by_label("Show the network").check()
    expect(page.locator("#map .network line")).to_have_count(6)
    page.get_by_label("Direction slider").fill("0")
    expect(page.locator("#picked")).to_contain_text("90°, 10 m/s")


def test_a_large_table_is_unpacked_whole(opened):
    page, runs = opened(
        GRID | wind(list(range(360)), [5, 6, 7, 8, 9, 10]) | {"evaluations": 12, "history": 1}
    )
    page.get_by_label("Direction", exact=True).select_option("359")
    page.get_by_label("Speed", exact=True).select_option("10")
    assert '"deflated":true' in page.content()
    expected = np.divide(runs[-1]["baseline_turbine_power_w"], 1e3)
    assert table_column(page, 2) == pytest.approx(expected, abs=0.51)


@pytest.mark.parametrize(
    "study",
    [
        ROUTING,
        ROW | {"field": {}, "controls": ["yaw", "induction"], "trials": 2},
        {"farm": {"layout": {"x": [0], "y": [0]}}} | wind([0, 120, 240], [0, 8, 30]),
        ROW | wind([270], [8], turbulence_intensity=[0.05, 0.1]),
    ],
)
def test_every_chart_is_drawn(opened, study):
    page = opened(study | {"evaluations": 40})[0]
    assert page.locator(".chart > svg").count() == page.locator(".chart").count() > 0
    assert "NaN" not in "".join(each.inner_html() for each in page.locator("svg").all())


def test_long_ticks_keep_clear_of_the_axis_title(opened):
    page = opened(ROW | {"evaluations": 40})[0]
    title_ends, tick_starts = page.evaluate("""() => {
        const marks = [{ kind: "dots", x: [0, 1], y: [1e6, 3e6] }];
        const chart = xyChart({ xLabel: "", yLabel: "power (kW)", marks }, HALF)[1];
        document.body.append(chart);
        const box = (words) => [...chart.querySelectorAll("text")]
            .find((each) => each.textContent === words).getBoundingClientRect();
        return [box("power (kW)").right, box("2,000,000").left];
    }""")
    assert title_ends < tick_starts
