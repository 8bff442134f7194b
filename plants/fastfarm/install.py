"""Fetching and building OpenFAST and ROSCO, and finding them again."""

import os
import shutil
import subprocess
import sys
import time
import zipfile
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from windzfo.errors import InputError

OPENFAST, ROSCO = "5.0.0", "2.10.6"
_MANAGERS = ("micromamba", "mamba", "conda")
# conda-forge's ROSCO lacks ZeroMQ, so it is built from the source in its wheel.
_TOOLS = ("gfortran", "gcc" if sys.platform == "linux" else "clang", "cmake", "make", "pkg-config")
_PROGRESS_SECONDS, _LAST_LINES = 20, 15
# Where set-up puts each file, under `home()`, by the plant's key that can replace it.
_INSTALLED_PATHS = {
    "program": "env/bin/FAST.Farm",
    "turbsim": "env/bin/turbsim",
    "rosco": "build/libdiscon." + ("dylib" if sys.platform == "darwin" else "so"),
    "model": "wheel/Examples/Test_Cases/NREL-5MW/NREL-5MW.fst",
}


def home() -> Path:
    """Return the cache folder of FAST.Farm's installation and results. `WINDZFO_CACHE` moves it."""
    return (
        Path(os.environ.get("WINDZFO_CACHE") or user_cache_path("windzfo")).resolve() / "fastfarm"
    )


def located(key: str, given: Path | None) -> Path:
    """Return the path that the user gave for this plant key, or else that of the file that set-up
    made. A missing file raises `InputError`."""
    if not (path := given or home() / _INSTALLED_PATHS[key]).is_file():
        raise InputError(
            f"plant: FAST.Farm is not set up, and {path} is missing. Run `windzfo setup fastfarm`, "
            f"or give your own as `plant.{key}`."
        )
    return path


def has_zeromq(library: Path) -> bool:
    """Return whether this ROSCO library was built with ZeroMQ, which closed loop needs."""
    return b"zmq_connect" in library.read_bytes()


def install(say: Callable[[str], None]) -> None:
    """Fetch OpenFAST and ROSCO and build ROSCO, skipping the steps that are already done. `say` is
    called with each line of progress."""
    if sys.platform == "win32":
        raise InputError("Set-up works on Linux and macOS. On Windows, run it in WSL.")
    if not find_spec("zmq") or not find_spec("rainflow"):
        say('Note: the plant also needs `pip install "windzfo[fastfarm]"`.')
    steps = {
        "env": (f"OpenFAST {OPENFAST}, ZeroMQ and compilers from conda-forge (1.8 GB)", _openfast),
        "wheel": (f"ROSCO {ROSCO}'s source and NREL 5 MW model from PyPI (0.1 GB)", _rosco),
        "build": ("ROSCO built with ZeroMQ", _build),
    }
    (folder := home()).mkdir(parents=True, exist_ok=True)
    say(f"Setting up FAST.Farm in {folder}. OpenFAST and ROSCO are under the Apache-2.0 licence.")
    say("\n".join(f"  {k}. {words}" for k, (words, _) in enumerate(steps.values(), 1)))
    with FileLock(folder / "setup.lock"):
        for number, (name, (_, work)) in enumerate(steps.items(), 1):
            done, made = (
                folder / f"{name}.done",
                (own for own in _INSTALLED_PATHS.values() if own.startswith(name)),
            )
            if done.is_file() and all((folder / each).is_file() for each in made):
                say(f"Step {number} of {len(steps)} is already done.")
                continue
            say(f"Step {number} of {len(steps)} …")
            done.unlink(missing_ok=True)
            shutil.rmtree(folder / name, ignore_errors=True)
            work(folder, say)
            done.touch()
    say("FAST.Farm is ready. Use it with `plant: fastfarm`.")


def _openfast(folder: Path, say: Callable[[str], None]) -> None:
    if not (manager := next(filter(None, map(shutil.which, _MANAGERS)), None)):
        raise InputError(
            "Set-up needs micromamba, mamba or conda on the PATH, and found none. Install one, or "
            "give your own builds as plant.program, plant.rosco and plant.model."
        )
    where = ["-p", str(folder / "env"), "--override-channels", "-c", "conda-forge"]
    _run([manager, "create", "-y", *where, f"openfast={OPENFAST}", "zeromq", *_TOOLS], folder, say)


def _rosco(folder: Path, say: Callable[[str], None]) -> None:
    """Download ROSCO's wheel, which holds its source, and unpack it in `folder`."""
    pip = [sys.executable, "-m", "pip"] if find_spec("pip") else [shutil.which("pip") or ""]
    if not pip[0]:
        raise InputError(
            "Set-up needs pip to fetch ROSCO, and found none. Run `python -m ensurepip`."
        )
    # Only its Fortran and its decks are used, so any Python's wheel will do.
    wheel = ["--no-deps", "--only-binary", ":all:", "--python-version", "3.11", f"rosco=={ROSCO}"]
    _run([*pip, "download", "--dest", str(folder / "wheel"), *wheel], folder, say)
    with zipfile.ZipFile(next((folder / "wheel").glob("rosco-*.whl"))) as packed:
        packed.extractall(folder / "wheel")


def _build(folder: Path, say: Callable[[str], None]) -> None:
    """Compile ROSCO's source with ZeroMQ, using the compilers that set-up has installed."""
    tools, build = folder / "env" / "bin", str(folder / "build")
    variables = {
        "PATH": os.pathsep.join([str(tools), os.environ.get("PATH", "")]),
        "PKG_CONFIG_PATH": str(folder / "env" / "lib" / "pkgconfig"),
        "FC": str(tools / _TOOLS[0]),
        "CC": str(tools / _TOOLS[1]),
    }
    options = ["-DCMAKE_BUILD_TYPE=Release", f"-DCMAKE_PREFIX_PATH={folder / 'env'}"]
    source, cmake = str(folder / "wheel" / "rosco" / "controller"), str(tools / "cmake")
    _run([cmake, "-S", source, "-B", build, *options], folder, say, **variables)
    _run([cmake, "--build", build], folder, say, **variables)
    if not has_zeromq(folder / _INSTALLED_PATHS["rosco"]):
        raise ChildProcessError(f"ROSCO's build did not find ZeroMQ. See {folder / 'setup.log'}.")


def _run(words: Sequence[str], folder: Path, say: Callable[[str], None], **variables: str) -> None:
    """Run a set-up command with these extra environment variables, and add its output to
    setup.log."""
    log, start = folder / "setup.log", time.monotonic()
    with (
        log.open("ab") as stream,
        subprocess.Popen(
            words,
            stdin=subprocess.DEVNULL,
            stdout=stream,
            stderr=stream,
            env=os.environ | variables,
        ) as process,
    ):
        while process.returncode is None:
            try:
                process.wait(_PROGRESS_SECONDS)
            except subprocess.TimeoutExpired:
                say(f"  {Path(words[0]).name} at work for {time.monotonic() - start:.0f} s")
    if process.returncode:
        raise ChildProcessError(f"`{' '.join(words)}` failed. The end of {log}:\n{last_lines(log)}")


def last_lines(log: Path) -> str:
    """Return the last lines of a log that are not blank, indented for an error message."""
    lines = log.read_bytes()[-20_000:].decode(errors="replace").splitlines()
    return "\n".join([f"  {line.strip()}" for line in lines if line.strip()][-_LAST_LINES:])
