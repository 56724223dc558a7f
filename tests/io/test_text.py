import pytest

from geodask.errors import InputError, collected_warnings
from geodask.io.text import read_text

TEXT = "puits,porosité\nA,12\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends_give_the_same_text(tmp_path, encoding, line_end):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


@pytest.mark.parametrize("name", ["Ødegård", "Å", "porosité", "Forêt de l’Est – 2", "Größe", "µs/ft", "m³"])
@pytest.mark.parametrize("rows", [0, 3, 50_000])
def test_a_western_name_is_read_from_windows_and_from_utf_8_however_late_it_comes(tmp_path, name, rows):
    text = "well;x\n" + "A;12,5\n" * rows + f"{name};3\n"
    (tmp_path / "a").write_bytes(f"{text}\x1a".encode("cp1252"))
    (tmp_path / "b").write_bytes(text.encode())
    with collected_warnings() as messages:
        assert read_text(tmp_path / "a") == read_text(tmp_path / "b") == text
    assert len(messages) == 1 and "a is not UTF-8" in messages[0]


@pytest.mark.parametrize("text", ["", "1", "57.29\tСуду\n1.41\t15.0\n", "Żary,承览\n"])
def test_short_utf_8_is_taken_for_nothing_else(tmp_path, text):
    (tmp_path / "a").write_bytes(text.encode())
    assert read_text(tmp_path / "a") == text


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"PK\x03\x04abc", "zip"), (bytes(range(256)), "binary"), (TEXT.encode("utf-16")[:-1], "cut off")],
)
def test_what_is_not_text_is_refused(tmp_path, content, cause):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "a")


@pytest.mark.parametrize(
    ("name", "cause"), [("wels.csv", "Did you mean 'wells.csv'"), (".", "is a folder"), ("no/a", "no folder")]
)
def test_a_wrong_path_is_explained(tmp_path, name, cause):
    (tmp_path / "wells.csv").touch()
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / name)
