"""The review changes edits.csv without harm to what people have typed in it."""

import pytest

from rsmh.errors import DataError
from rsmh.readers.edits import read_edits
from rsmh.review.editor import Editor, cells_of

BOX = {
    "start": "2024-07-15T13:00Z",
    "end": "2024-07-15T16:00Z",
    "source": "lidar",
    "action": "between",
    "low_m": "1400",
    "high_m": "2100",
    "note": 'the "upper" layer; 2 °C, windy',
}
TYPED = (
    "# Änderungen\r\nWho;Action;Start;End;Source;low_m;high_m;Note\r\n\r\n"
    'ich;Reject;15.07.2024 10:00;15.07.2024 12:00;;;;"Fenster\r\ngeputzt"\r\n'
    "du;between;15.07.2024 11:00;15.07.2024 12:00;;500;900;\r\n# Ende\r\n"
)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "edits.csv"


@pytest.fixture
def editor(tmp_path):
    return Editor([str(tmp_path)], None)


def edits(file):
    return list(map(cells_of, read_edits(file)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_typed_lines_survive_every_change_and_undoing_restores_the_file(editor, file, encoding):
    file.write_bytes(TYPED.encode(encoding))
    file.chmod(0o664)
    first, second = edits(file)
    editor.change(None, BOX)
    assert edits(file) == [first, second, BOX] and file.read_bytes().startswith(TYPED.encode(encoding))
    editor.change(second, second | {"note": "dust"})
    assert "\r\ndu;between;" in file.read_bytes().decode(encoding)
    editor.change(first, None)
    assert edits(file) == [second | {"note": "dust"}, BOX]
    while editor.can_undo:
        editor.undo()
    assert file.read_bytes() == TYPED.encode(encoding) and file.stat().st_mode & 0o777 == 0o664


def test_a_line_typed_meanwhile_is_kept_and_one_removed_meanwhile_is_not_missed(editor, file):
    editor.change(None, BOX)
    editor.change(None, BOX | {"low_m": "900"})
    header, box, _ = file.read_text(encoding="utf-8").splitlines()
    file.write_text(f"{header}\n2024-07-14T00:00Z,2024-07-15T00:00Z,,reject\n{box}", encoding="utf-8")
    with pytest.raises(DataError, match="removed in the meantime"):
        editor.undo()
    assert editor.undo() == BOX
    assert [edit["start"] for edit in edits(file)] == ["2024-07-14T00:00Z"]


def test_columns_that_the_file_lacks_are_added(editor, file):
    file.write_text("start,end,action\n2024-07-14T00:00Z,2024-07-15T00:00Z,reject")
    editor.change(None, BOX)
    assert [edit["action"] for edit in edits(file)] == ["reject", "between"] and edits(file)[1] == BOX


def test_a_note_cannot_become_a_formula_or_a_second_line(editor, file):
    editor.change(None, BOX | {"note": "=1+1\n2024-07-14T00:00Z"})
    assert [edit["note"] for edit in edits(file)] == ["'=1+1 2024-07-14T00:00Z"]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("15/07/2024 10:00,15/07/2024 12:00,reject\n01/07/2024 10:00,01/07/2024 12:00,reject", "other lines"),
        ("15/07/2024 10:00,15/07/2024 12:00,reject\nnonsense", "line 3"),
    ],
)
def test_a_file_that_would_suffer_is_left_alone(editor, file, lines, cause):
    file.write_text(text := f"start,end,action\n{lines}\n")
    old = dict.fromkeys(BOX, "") | {
        "start": "2024-07-15T10:00Z",
        "end": "2024-07-15T12:00Z",
        "action": "reject",
    }
    with pytest.raises(DataError, match=cause):
        editor.change(old, None)
    assert file.read_text() == text and not editor.can_undo


def test_a_new_file_is_put_beside_the_site_file(tmp_path):
    sodar, lidar, other = folders = [tmp_path / name for name in "abc"]
    for folder in folders:
        folder.mkdir()
    (lidar / "site.toml").touch()
    assert Editor([str(sodar), str(lidar)], None).file == lidar / "edits.csv"
    assert Editor([str(sodar), str(lidar)], other / "mine.toml").file == other / "edits.csv"
