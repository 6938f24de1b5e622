import pytest

from alpshake.errors import InputError
from alpshake.settings.loading import load_settings
from alpshake.text.decoding import decode_text, read_bytes

TEXT = "Zürich;Delémont – 5 €\nSion\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_common_form_gives_the_same_text(encoding, line_end):
    assert decode_text(TEXT.replace("\n", line_end).encode(encoding)) == TEXT


def test_the_whole_file_decides_its_encoding():
    numbers = "7.1,46.2\n" * 50_000
    for encoding in ("utf-8", "cp1252"):
        assert decode_text((numbers + TEXT).encode(encoding)) == numbers + TEXT


def test_a_named_encoding_does_not_spoil_unicode():
    assert decode_text(TEXT.encode(), "koi8-r") == TEXT


@pytest.mark.parametrize("name", ["klingon", "zlib", "rot13", "unicode_escape", "idna"])
def test_the_setting_must_name_an_encoding(name):
    with pytest.raises(InputError, match="encoding: no such encoding"):
        load_settings(encoding=name)


def test_a_file_past_the_limit_is_refused(tmp_path):
    (tmp_path / "large").write_bytes(bytes(2**20 + 1))
    with pytest.raises(InputError, match="large: larger than the limit of 1 MiB"):
        read_bytes(tmp_path / "large", 2**20)
