"""The words that the code shows to people, and the catalogues that translate them.

Run as a module, it brings the catalogues up to date: new words get empty entries.
"""

import ast
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import read_po, write_po

from alpshake.translatable import CATALOGUES, LANGUAGES

ROOT = Path(__file__).parents[1]
TRANSLATED = [language for language in LANGUAGES if language != "en"]
_KEYWORDS = {"_": None, "N_": None, "ngettext": (1, 2)}


def _from_python(file, keywords, comment_tags, options):
    """Babel's own reader misses calls inside f-strings."""
    calls = [node for node in ast.walk(ast.parse(file.read())) if isinstance(node, ast.Call)]
    for call in sorted(calls, key=lambda call: call.lineno):
        if (name := getattr(call.func, "id", None)) in keywords:
            yield call.lineno, name, tuple(word.value for word in call.args[:2]), []


_SOURCES = {
    "shared/**/*.py": _from_python,
    "services/**/*.py": _from_python,
    "workers/**/*.py": _from_python,
    "shared/**/*.html": "jinja2.ext:babel_extract",
    "services/**/*.js": "javascript",
}
_OPTIONS = {"silent": "false", "parse_template_string": True, "jsx": False}


def words_in_code():
    found = Catalog()
    for pattern, method in _SOURCES.items():
        for path in sorted(ROOT.glob(pattern)):
            for _, words, *_ in extract_from_file(method, path, _KEYWORDS, options=_OPTIONS):
                if words not in found or isinstance(words, tuple):
                    found.add(words)
    return found


def read_catalogue(language):
    with (CATALOGUES / f"{language}.po").open("rb") as file:
        return read_po(file)


def write_catalogue(language, catalogue):
    for entry in catalogue:
        entry.flags.clear()
    with (CATALOGUES / f"{language}.po").open("wb") as file:
        write_po(file, catalogue, width=100, no_location=True, ignore_obsolete=True)


if __name__ == "__main__":
    template = words_in_code()
    for language in TRANSLATED:
        catalogue = read_catalogue(language)
        catalogue.update(template, no_fuzzy_matching=True, update_creation_date=False)
        write_catalogue(language, catalogue)
