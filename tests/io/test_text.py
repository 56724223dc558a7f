import pytest

from geodask.errors import GeodaskWarning, InputError
from geodask.io.text import read_text

TEXT = "puits,porosité\nA,12\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends_give_the_same_text(tmp_path, encoding, line_end):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


def test_a_windows_byte_is_read_with_a_warning_and_spares_the_rest(tmp_path):
    (tmp_path / "a").write_bytes(TEXT.encode() + "Ødegård,3\n\x1a".encode("cp1252"))
    with pytest.warns(GeodaskWarning, match="line 3 is not UTF-8"):
        assert read_text(tmp_path / "a") == TEXT + "Ødegård,3\n"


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
