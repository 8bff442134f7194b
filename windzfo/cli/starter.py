"""The study that `windzfo init` writes."""

from importlib.resources import files
from pathlib import Path

from ..errors import InputError

_COMPANIONS = ("horns_rev_1.csv", "horns_rev_1_wind.csv", "vestas_v80.yaml")


def write_starter(path: Path) -> Path:
    """Write the starter study with its layout, wind and turbine, and return the study's path.

    `path` is a YAML file, or a folder for study.yaml. An `InputError` is raised, and nothing is
    written, if the study exists or another existing file would change.
    """
    study = path if path.suffix.lower() in (".yaml", ".yml") else path / "study.yaml"
    source = files(__package__) / "starter_files"
    contents = {study.with_name(name): (source / name).read_bytes() for name in _COMPANIONS}
    taken = [
        each for each, content in contents.items() if each.exists() and each.read_bytes() != content
    ]
    if study.exists() or taken:
        raise InputError(
            f"{study if study.exists() else taken[0]} already exists. Name another file or "
            "folder: windzfo init my-farm"
        )
    if study.parent.is_file():
        raise InputError(f"{study.parent} is a file. Name a folder, or a file that ends in .yaml.")
    study.parent.mkdir(parents=True, exist_ok=True)
    for target, content in (contents | {study: (source / "study.yaml").read_bytes()}).items():
        target.write_bytes(content)
    return study
