"""The manual's commands and snippets, and the examples, run as written."""

import re
import shlex

import pytest
from typer.testing import CliRunner

from windzfo.cli import app

from support import EXAMPLES, ROOT, python, write

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
PRINTED = {
    "from_floris": r"Serial-Refine: .*delivered gain \+[01]\.\d\d%>\nwindzfo: .*gain \+[01]\.",
    "hycon_controller": r"\[2(8[2-9]|9[01])\. 266\.\]",
    "learn_a_policy": r"learnt +3 +0\.0[2-4]",
    "long_run": r"'gain': 0\.0[4-9]",
    "lookup_table": r"Spread 0°.* [34]\d°\nSpread 4°.* 1?\d°",
    "own_controller": r"mine: [+-]\d.*\nours: \+\d(.|\n)*T03",
    "own_loop": "restart: True",
    "own_problem": r"to 0\.00",
    "paper_figures": r"known noise 0\.05:  0\.[5-8]",
    "plots_and_tables": "T25",
    "replay": r"\[0\.23\d +0\.2[01]\d? +0\.333\](.|\n)*run: True",
    "year": r"vane is 5° off. The run gains [1-4]\.\d%",
    "why_feedback": r"adaptive-zfo  final setpoints \+1[5-9](.|\n)*after \d+\.\d hours",
}
SLOW = (
    "from_floris.py",
    "lookup_table.py",
    "README.md",
    "first-study.md",
    "learn_a_policy.py",
    "long_run.py",
    "own_controller.py",
    "why_feedback.py",
    "year.py",
)


def cases(paths):
    slow = [pytest.mark.slow]
    return [pytest.param(each, id=each.name, marks=slow * (each.name in SLOW)) for each in paths]


def windzfo_command(words):
    done = CliRunner().invoke(app, words, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


@pytest.mark.parametrize("page", cases(PAGES))
def test_a_page(page, tmp_path, monkeypatch):
    """A block that starts with `# name.ext` is saved under that name."""
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text("utf-8"), {"__name__": "page"}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.S):
        if named := re.match(r"# (\w+\.(yaml|csv))\n", block):
            write(tmp_path / named[1], block)
        elif language == "python":
            exec(block, names)
        elif language == "sh":
            for line in re.findall(r"^windzfo (.*)", block, re.M):
                windzfo_command(shlex.split(line, comments=True))
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", each).replace(" ", "-") for each in headings]


@pytest.mark.parametrize("script", cases(sorted(EXAMPLES.glob("*.py"))))
def test_an_example_script(script, tmp_path):
    options = ("--trials", 3, "--iterations", 100) if script.stem == "paper_figures" else ()
    assert re.search(PRINTED[script.stem], python(script, *options, cwd=tmp_path).stdout)


@pytest.mark.parametrize("study", cases(sorted(EXAMPLES.glob("*.yaml"))))
def test_an_example_study(study, tmp_path):
    verb = next(
        (each for each in ("compare", "calibrate", "uplift") if study.stem.startswith(each)), "run"
    )
    assert re.search(
        r"^(\+\d+\.\d\d%|gap 0\.0|Wake loss [34])",
        windzfo_command([verb, str(study), "--out", str(tmp_path)]),
        re.M,
    )
