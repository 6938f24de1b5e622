from string import Formatter

import pytest

from tests.catalogues import TRANSLATED, read_catalogue, words_in_code


@pytest.fixture(scope="module")
def in_code():
    return {entry.id for entry in words_in_code() if entry.id}


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def placeholders(text):
    return {(name, layout) for _, name, layout, _ in Formatter().parse(text) if name is not None}


def test_words_are_found_in_python_templates_and_scripts(in_code):
    assert {"very strong", "Caveats", "Worst-hit town", "90% range"} <= in_code
    assert ("{count} town", "{count} towns") in in_code


@pytest.mark.parametrize("language", TRANSLATED)
def test_a_catalogue_translates_all_that_the_code_says_and_no_more(language, in_code):
    translated = {e.id for e in read_catalogue(language) if e.id and all(forms(e.string))}
    assert translated == in_code, "run `make translations`, and fill in the empty entries"


@pytest.mark.parametrize("language", TRANSLATED)
def test_a_translation_has_the_placeholders_of_its_english(language):
    for entry in filter(lambda entry: entry.id, read_catalogue(language)):
        assert not entry.fuzzy, entry.id
        for english, own in zip(forms(entry.id), forms(entry.string), strict=True):
            assert placeholders(own) == placeholders(english), own
