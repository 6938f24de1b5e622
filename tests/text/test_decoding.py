import pytest

from alpshake.errors import InputError
from alpshake.text.decoding import decode_text, read_bytes

TEXT = "Zürich;Delémont – 5 €\nSion\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_common_form_gives_the_same_text(encoding, line_end):
    assert decode_text(TEXT.replace("\n", line_end).encode(encoding)) == TEXT


def test_lines_added_in_another_encoding_do_not_spoil_the_rest():
    assert decode_text(TEXT.encode() + TEXT.encode("cp1252")) == TEXT * 2


def test_a_file_past_the_limit_is_refused(tmp_path):
    (tmp_path / "large").write_bytes(bytes(2**20 + 1))
    with pytest.raises(InputError, match="large: larger than the limit of 1 MiB"):
        read_bytes(tmp_path / "large", 2**20)
