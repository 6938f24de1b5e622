"""Restricted data at a stock SeisComP, which takes a user name and password at `queryauth`."""

import json
import logging

import pytest

from alpshake.errors import InputError
from alpshake.fdsn import tokens
from alpshake.fdsn.client import checked_base
from alpshake.fdsn.records import fetch_stations
from alpshake.fdsn.stations import plan_stations
from alpshake.settings import Settings
from alpshake.settings.loading import load_settings
from alpshake_services.doctor.sources import check_data_centres
from tests.settings.environment import as_environment


@pytest.fixture(autouse=True)
def restricted(centre):
    centre.takes_passwords = True
    centre.fault = lambda path, body: (
        403 if path.endswith("dataselect/1/query") and " S003 " in body else None
    )
    yield
    tokens.forget_login(centre.url)


def login(url, password="word"):
    return [{"centre": url, "user": "name", "password": password}]


def reasons(event, settings):
    fetched = fetch_stations(plan_stations(event, settings).requests, settings)
    assert len(fetched) == 9
    return {one.request.id: one.reason for one in fetched if one.reason}


def test_a_password_opens_restricted_stations(centre, event, settings):
    assert list(reasons(event, settings())) == ["XX.S003"]
    assert reasons(event, settings(logins=login(f"{centre.url}/fdsnws/"))) == {}
    assert {header.split()[0] for header in centre.credentials} == {"Digest"}
    assert reasons(event, settings(centres=[centre.url.replace("//", "//name:word@")])) == {}


@pytest.mark.parametrize(
    ("password", "scheme", "cause"),
    [("hunter2", "http", "did not accept the user name"), ("word", "https", "without HTTPS")],
)
def test_a_login_that_fails_is_named_and_costs_no_open_data(
    centre, event, settings, password, scheme, cause
):
    logins = login(centre.url.replace("http", scheme), password)
    ((station, reason),) = reasons(event, settings(logins=logins)).items()
    assert (station, cause in reason) == ("XX.S003", True)
    assert len(centre.credentials) == (scheme == "http")


def test_a_centre_without_queryauth_still_gives_its_open_data(centre, event, settings):
    centre.fault = lambda path, _: 404 if path.endswith("queryauth") else None
    assert reasons(event, settings(logins=login(centre.url))) == {}


def test_no_other_centre_gets_the_login_even_by_a_redirect(centre, open_centre, event, settings):
    other = open_centre()
    other.takes_passwords = True
    assert reasons(event, settings(centres=[other.url], logins=login(centre.url))) == {}
    centre.fault = lambda path, _: (307, {"Location": other.url + path})
    assert reasons(event, settings(logins=login(centre.url))) == {}
    assert other.asked("queryauth")
    assert other.credentials == []


def test_the_password_reaches_workers_but_no_log_or_file(
    cli, centre, tmp_path, monkeypatch, caplog
):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("ALPSHAKE_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("ALPSHAKE_FDSN__LOGINS", json.dumps(login(centre.url, "hunter2")))
    options = ("--data", centre.url, "--out", tmp_path / "out", "--no-grid", "--no-pictures")
    outcome = cli("run", "simulated1", *options)
    assert outcome.code == 0, outcome.err
    written = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert b"did not accept the user name" in written
    said = (outcome.out, outcome.err, caplog.text, repr(load_settings()), *centre.credentials)
    assert b"hunter2" not in written + "".join(said).encode()
    assert "hunter2" in as_environment(load_settings())["ALPSHAKE_FDSN"]


def test_a_bad_address_is_shown_without_its_password():
    with pytest.raises(InputError, match="'ftp://example' must be"):
        checked_base("ftp://name:hunter2@example")


def test_a_centre_has_one_login():
    with pytest.raises(ValueError, match="each centre once"):
        Settings(fdsn={"logins": login("http://127.0.0.1:1") * 2})


def test_the_doctor_names_a_wrong_password_and_a_login_that_is_never_used(centre, settings):
    logins = login(centre.url, "hunter2") + login("http://127.0.0.1:1")
    said = " ".join(map(str, check_data_centres(settings(logins=logins))))
    assert "did not accept the user name" in said
    assert "127.0.0.1:1, so it is not used" in said
