import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from alpshake.errors import InputError
from alpshake.settings import Settings
from alpshake.settings.loading import load_settings
from alpshake.settings.stations import StationSettings
from tests.settings.environment import as_environment

TOML = '# Zürich\nport = 1\nhost = "a"\nurl = "a"\n[sites]\ndefault_vs30 = 700\nmap = "vs30.tif"\n'


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "alpshake.toml"
    path.write_text(TOML)
    return path


def test_flags_come_before_variables_before_the_file(config, monkeypatch):
    monkeypatch.setenv("ALPSHAKE_PORT", "2")
    monkeypatch.setenv("ALPSHAKE_HOST", "b")
    monkeypatch.setenv("ALPSHAKE_SITES__DEFAULT_VS30", "800")
    settings = load_settings(config, port=3, host=None)
    assert (settings.port, settings.host, settings.url) == (3, "b", "http://a")
    assert (settings.sites.default_vs30, settings.sites.map) == (800, config.parent / "vs30.tif")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_as_people_save_it(config, encoding, line_end):
    clean = load_settings(config)
    text = TOML.replace("[sites]", "[Sites]").replace("port ", "PORT\xa0").replace("\n", line_end)
    config.write_bytes(text.encode(encoding))
    assert load_settings(config) == clean


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("prot = 1", "unknown setting 'prot'; did you mean 'port'"),
        ("default_vs30 = 1", "did you mean 'sites.default_vs30'"),
        ("[sites]\ndefault_vs30 = nan", "sites.default_vs30"),
        ("[region]\nwest = 20", "west must be less than east"),
        ("port = ", "not valid TOML"),
        ("a = " + "[" * 5000, "nested too deeply"),
    ],
)
def test_a_mistake_names_the_file_and_the_cause(config, text, message):
    config.write_text(text)
    with pytest.raises(InputError, match=f"alpshake.toml.*{message}"):
        load_settings(config)


def test_a_misspelt_variable_is_named_but_not_its_value(monkeypatch):
    monkeypatch.setenv("ALPSHAKE_API_TOKN", "hunter2")
    with pytest.raises(InputError, match=r"ALPSHAKE_API_TOKN.*'api_token'") as error:
        load_settings()
    assert "hunter2" not in str(error.value)


@pytest.mark.parametrize(
    ("typo", "meant"),
    [
        ("ALPSHAKE_SEISCOMP_FECTH", "ALPSHAKE_SEISCOMP_FETCH"),
        ("ALPSHAKE_SEISCOMP__LOG", "ALPSHAKE_SEISCOMP_LOG"),
        ("ALPSHAKE_CONFG", "ALPSHAKE_CONFIG"),
    ],
)
def test_a_misspelt_variable_that_is_no_setting_is_an_error_too(monkeypatch, typo, meant):
    monkeypatch.setenv(typo, "true")
    with pytest.raises(InputError, match=f"{typo}: unknown setting .* did you mean {meant}"):
        load_settings()


def test_a_child_process_gets_the_same_settings(config, monkeypatch):
    settings = load_settings(config, api_token="[s3cret", stations={"exclude": ["CH.A*"]})
    monkeypatch.setattr(os, "environ", os.environ | as_environment(settings))
    assert load_settings() == settings


@given(st.integers(0, len(TOML)), st.binary(max_size=6))
def test_a_damaged_file_gives_settings_or_a_clear_error(config, position, damage):
    config.write_bytes(TOML.encode()[:position] + damage + TOML.encode()[position + 1 :])
    try:
        assert isinstance(load_settings(config), Settings)
    except InputError as error:
        assert "alpshake.toml" in str(error)


@pytest.mark.parametrize(
    ("pattern", "code", "excluded"),
    [
        ("ch.s*", "CH.SIOM", True),
        ("CH.SIOM", "CH.SIOM..HGE", True),
        ("CH.SIOM.*.*", "CH.SIOM", True),
        ("CH.SIOM.--.HH?", "CH.SIOM..HHE", True),
        ("CH.SIOM.--.HH?", "CH.SIOM", False),
        ("CH.SIO", "CH.SIOM", False),
    ],
)
def test_exclusion_patterns(pattern, code, excluded):
    assert bool(StationSettings(exclude=(pattern,)).excluding_pattern(code)) == excluded
