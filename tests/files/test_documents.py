import json

import pytest

from windzfo import InputError, Study
from windzfo.files.documents import read_document

from support import ROW, write

TEXT = "# Grüße\nwind: {directions: [010, 270], speeds: 8}\nnoise: 2e-2\nfarm: {fixed: [07, NO]}\n"
BOMB = "a0: &a0 [x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 8}]\n" for k in range(30)
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_study_means_what_it_seems_to(tmp_path, encoding):
    (tmp_path / "study.yaml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    study = Study.load(tmp_path / "study.yaml")
    assert (study.wind.directions, study.noise, study.farm.fixed) == ([10, 270], 0.02, ["07", "NO"])


def test_json_with_tabs(tmp_path):
    assert read_document(write(tmp_path / "study.json", json.dumps(ROW, indent="\t"))) == ROW


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("seed: 1\nseed: 2\n", "line 2.*twice"),
        ("wind:\n\tspeeds: 8\n", "line 2.*tabs"),
        ("a: " + "[" * 100_000, "nest"),
        ('{"a": ' + "[" * 100_000, "nest"),
        ("a: &a [*a]", "nest"),
        (BOMB, "aliases"),
        ("a: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("a: !include own.yaml", "circular"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_document_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=f"own.yaml.*{message}"):
        read_document(write(tmp_path / "own.yaml", text), includes="!include" in text)
