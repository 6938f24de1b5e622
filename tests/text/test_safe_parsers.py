import pytest

from alpshake.errors import InputError
from alpshake.text.safe_json import parse_json
from alpshake.text.safe_xml import parse_xml, root_name


@pytest.mark.parametrize(
    ("declared", "actual"),
    [
        ("utf8", "utf-8"),
        ("UTF-8", "utf-8-sig"),
        ("UTF-8", "utf-16"),
        ("UTF-8", "cp1252"),
        ("UTF-16", "utf-8"),
        ("US-ASCII", "utf-8"),
        ("ISO-8859-1", "latin-1"),
        ("macintosh", "mac-roman"),
        ("no-such-encoding", "cp1252"),
    ],
)
def test_xml_is_decoded_by_its_bytes_and_then_its_declaration(declared, actual):
    content = f'\n<?xml version="1.0" encoding="{declared}"?><a name="Zürich"/>'.encode(actual)
    assert parse_xml(content, "a.xml").get("name") == "Zürich"
    assert root_name(content) == "a"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_refused(encoding, tmp_path):
    (tmp_path / "own.txt").write_text("private")
    for definition in ('"aaaaaaaaaa"', f'SYSTEM "{(tmp_path / "own.txt").as_uri()}"'):
        content = f"<!DOCTYPE a [<!ENTITY e {definition}>]><a>&e;&e;</a>".encode(encoding)
        with pytest.raises(InputError, match=r"a\.xml: XML entity declarations are not allowed"):
            parse_xml(content, "a.xml")


def test_an_outside_dtd_is_not_read(tmp_path):
    (tmp_path / "a.dtd").write_text("not a DTD <<<")
    content = f'<!DOCTYPE a SYSTEM "{(tmp_path / "a.dtd").as_uri()}"><a b="1"/>'.encode()
    assert parse_xml(content, "a.xml").get("b") == "1"


@pytest.mark.parametrize(
    ("parse", "opening", "closing"), [(parse_xml, b"<a>", b"</a>"), (parse_json, b"[", b"]")]
)
def test_limits_on_nesting_and_size(parse, opening, closing):
    assert len(parse(opening * 64 + closing * 64, "file")) == 1
    for depth in (65, 100_000):
        with pytest.raises(InputError, match="nested deeper than the limit of 64"):
            parse(opening * depth + closing * depth, "file")
    with pytest.raises(InputError, match="larger than the limit of 1 MiB"):
        parse(opening + b" " * 2**20 + closing, "file", max_bytes=2**20)


def test_json_as_python_and_windows_write_it():
    assert parse_json('{"a": NaN, "b": "é"}'.encode("utf-16"), "f") == {"a": None, "b": "é"}
    with pytest.raises(InputError, match=r"f: not valid JSON: .*line 2"):
        parse_json(b'{"a": 1,\n b}', "f")
