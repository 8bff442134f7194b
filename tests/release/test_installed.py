"""The wheel, and a plugin from outside."""

import json
import shutil

from support import EXAMPLES, ROOT, ROW, command, python, write


def install(source, folder):
    copy = shutil.copytree(
        source,
        folder / "source",
        ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__", "demo"),
    )
    options = ("--no-deps", "--no-index", "--no-build-isolation", "--target", folder / "site")
    python("-m", "pip", "install", *options, copy, cwd=folder)
    return {"cwd": folder, "PYTHONPATH": str(folder / "site")}


def test_the_wheel_works_beside_a_users_own_modules(tmp_path):
    there = install(ROOT, tmp_path)
    write(tmp_path / "controllers.py", "raise SystemExit('mine')")
    (tmp_path / "plants").mkdir()
    write(tmp_path / "plants" / "__init__.py", "raise SystemExit('mine')")
    for package, folder in (
        ("windzfo", "windzfo"),
        ("windzfo_plants", "plants"),
        ("windzfo_controllers", "controllers"),
    ):
        ours, shipped = (
            {path.relative_to(top) for path in top.rglob("*.*") if "__pycache__" not in path.parts}
            for top in (ROOT / folder, tmp_path / "site" / package)
        )
        assert ours == shipped
    assert (
        str(tmp_path)
        in python("-c", "import windzfo_plants; print(windzfo_plants)", **there).stdout
    )
    command("init", **there)
    printed = command(
        "run", "study.yaml", "--json", "--set", "plant=park", "--set", "controls=induction", **there
    )
    assert json.loads(printed.stdout)["gain"] > 0.17


def test_the_pywake_plugin(tmp_path):
    there = install(EXAMPLES / "pywake_plugin", tmp_path)
    assert "PyWake's Bastankhah" in command("plugins", **there).stdout
    transfer = json.loads(
        command("compare", EXAMPLES / "pywake_plugin" / "compare.yaml", "--json", **there).stdout
    )["transfer"]
    assert transfer["pywake"]["pywake"] > transfer["floris"]["pywake"] > 0.1
    python(
        "-c", f"import windzfo; windzfo.testing.check_plant({ROW | {'plant': 'pywake'}})", **there
    )
