import json

import pytest

import windzfo

from support import PARK_ROW, command, python, write


def test_json_is_alone_on_standard_output_and_equals_the_library(tmp_path):
    write(tmp_path / "study.yaml", PARK_ROW)
    printed = json.loads(
        command("run", "study.yaml", "--json", "--set", "seed=3", cwd=tmp_path).stdout
    )
    assert (
        printed
        == windzfo.run(PARK_ROW | {"seed": 3}).summary()
        == json.loads((tmp_path / "study-run" / "summary.json").read_text())
    )
    assert "gain" in command("run", "study.yaml", cwd=tmp_path).stdout
    assert {"summary.json", "setpoints.csv", "convergence.png", "setpoints.png", "report.html"} <= {
        path.name for path in (tmp_path / "study-run-2").iterdir()
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "absent.yaml"], "absent.yaml: no such file"),
        (["run", "study.yaml", "--set", "noize=1"], "study.yaml: unknown key 'noize'"),
        (["check", "study.yaml", "--set", "controls=[yaw]"], "'yaw' cannot be used"),
        (["compare", "study.yaml"], "compare is missing"),
        (["export", ".", "--to", "table.csv"], "not a run folder"),
        (["init"], "study.yaml already exists"),
    ],
)
def test_bad_input_gives_status_2_and_writes_nothing(tmp_path, arguments, message):
    write(tmp_path / "study.yaml", PARK_ROW)
    done = command(*arguments, cwd=tmp_path, status=2)
    assert message in done.stderr and "Traceback" not in done.stderr and not done.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["study.yaml"]


def loaded(code, folder):
    return set(python("-c", f"import sys\n{code}\nprint(*sys.modules)", cwd=folder).stdout.split())


def test_help_and_import_load_nothing_heavy(tmp_path):
    modules = loaded(
        "import windzfo, windzfo.cli; windzfo.cli.app(['--help'], standalone_mode=False)", tmp_path
    )
    assert "typer" in modules and not modules & {
        "numpy",
        "numba",
        "pandas",
        "floris",
        "matplotlib",
        "pydantic",
    }


def test_a_park_study_never_imports_floris(tmp_path):
    modules = loaded(f"import windzfo; windzfo.run({PARK_ROW}, out='out')", tmp_path)
    assert "windzfo_plants.park" in modules and not modules & {
        "floris",
        "windzfo_plants.floris.compiled",
    }


@pytest.mark.slow
def test_the_first_compile_is_announced_once(tmp_path):
    write(tmp_path / "study.yaml", PARK_ROW | {"controller": "zfo"})
    said = [
        command("run", "study.yaml", cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")).stderr
        for _ in range(2)
    ]
    assert [text.count("Compiling") for text in said] == [1, 0]


def test_kernels_work_where_nothing_can_be_cached():
    from windzfo.core.jit import kernel

    assert kernel(eval("lambda x: x + 1"))(1) == 2


def test_a_broken_plugin_is_named_and_harms_no_other(tmp_path):
    (info := tmp_path / "shaky-1.0.dist-info").mkdir()
    write(info / "METADATA", "Name: shaky\nVersion: 1.0\n")
    write(info / "entry_points.txt", "[windzfo.plants]\nshaky = shaky:Settings\n")
    write(tmp_path / "shaky.py", "raise RuntimeError('no licence server')")
    write(tmp_path / "study.yaml", PARK_ROW)
    listed = command("plugins", cwd=tmp_path).stdout
    assert (
        "'shaky' (shaky:Settings) is broken: RuntimeError: no licence server" in listed
        and "adaptive-zfo" in listed
    )
    assert "wake_expansion" in json.dumps(json.loads(command("schema", cwd=tmp_path).stdout))
    assert "is sound" in command("check", "study.yaml", cwd=tmp_path).stdout
    assert (
        "is broken"
        in command("check", "study.yaml", "--set", "plant=shaky", cwd=tmp_path, status=2).stderr
    )
