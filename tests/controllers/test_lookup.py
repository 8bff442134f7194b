"""A table is followed as it stands, or the user is told."""

import pytest

import windzfo

from support import ROW, write

STEEP = "direction,yaw_0,yaw_1,yaw_2\n270,30,20,0\n"
DERATED = "direction,turbine,yaw,induction\n270,T01,0,0.2\n270,T02,0,0.25\n270,T03,0,0.3333\n"


def followed(folder, table, key="table", **keys):
    kind = {"table": "lookup", "start": "adaptive-zfo"}[key]
    controller = {"kind": kind, key: write(folder / "table.csv", table)}
    return windzfo.run(
        ROW | {"controller": controller, "evaluations": 4} | keys, out=folder / "out"
    )


@pytest.mark.parametrize("keys", [{}, {"controls": ["yaw"]}])
def test_a_range_that_the_study_leaves_open_holds_the_table(tmp_path, keys):
    summary = followed(tmp_path, STEEP, **keys).summary()
    assert summary["runs"][0]["setpoints"] == {"yaw": [30, 20, 0]} and not summary["warnings"]
    assert windzfo.run(tmp_path / "out" / "study.yaml").summary()["runs"] == summary["runs"]


def test_the_controls_come_from_the_table(tmp_path):
    summary = followed(tmp_path, DERATED).summary()
    assert summary["runs"][0]["setpoints"] == {"induction": [0.2, 0.25, 0.3333]}
    assert summary["runs"][0]["power_fraction"][0] == pytest.approx(0.864)


@pytest.mark.parametrize("key", ["table", "start"])
@pytest.mark.parametrize(
    ("table", "keys", "warning"),
    [
        (STEEP, {"controls": {"yaw": [-25, 25]}}, "T01's 30 becomes 25"),
        (STEEP, {"farm": ROW["farm"] | {"fixed": ["T01", "T02"]}}, "for T01, T02"),
        (DERATED, {"controls": ["yaw"]}, "induction in table.csv is not used"),
    ],
)
def test_a_change_to_the_table_is_named(tmp_path, key, table, keys, warning):
    assert warning in followed(tmp_path, table, key, **keys).summary()["warnings"][0]
