"""The deployment files, checked offline by their own tools."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from alpshake.errors import InputError
from alpshake.settings import Settings
from alpshake.settings.loading import load_settings
from alpshake.store.store import Store
from alpshake_workers.broker import QUEUES
from tests.deploy.compose import COMPOSE_FILE, DOCKERFILE, ROOT, instructions, services
from tests.servers import s3

SECRETS = {"POSTGRES_PASSWORD": "p" * 9, "REDIS_PASSWORD": "r" * 9, "ALPSHAKE_API_TOKEN": "t" * 9}
EXAMPLE = ROOT / "deploy" / "settings" / "alpshake.toml"
UNITS = sorted((ROOT / "deploy" / "systemd").iterdir())
TOOLS = Path(sys.executable).parent


def complaints(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    return done.returncode, (done.stdout + done.stderr).replace("ok -- validation done", "").strip()


def test_the_compose_file_meets_its_schema():
    schema = ("--builtin-schema", "vendor.compose-spec")
    assert complaints(TOOLS / "check-jsonschema", *schema, COMPOSE_FILE) == (0, "")


def test_services_wait_for_what_exists_and_can_be_waited_for():
    defined = services(SECRETS)
    for name, service in defined.items():
        assert name == "migrate" or (service["healthcheck"]["test"] and service["restart"] != "no")
        for other, wait in service.get("depends_on", {}).items():
            assert ("healthcheck" in defined[other]) == (wait["condition"] == "service_healthy")
    workers = [each["command"] for each in defined.values() if "worker" in each.get("command", ())]
    assert sorted(command[-1] for command in workers) == sorted(QUEUES)


@pytest.mark.parametrize("missing", SECRETS)
def test_no_secret_has_a_default(missing):
    with pytest.raises(KeyError, match=missing):
        services(SECRETS | {missing: ""})


def test_logins_reach_every_part_and_do_no_harm_when_left_out(monkeypatch):
    logins = '[{"centre": "https://example.org", "user": "name", "password": "word"}]'
    for given in ("", logins):
        defined = services(SECRETS | {"ALPSHAKE_FDSN__LOGINS": given})
        parts = [each["environment"] for each in defined.values() if "build" in each]
        assert {part["ALPSHAKE_FDSN__LOGINS"] for part in parts} == {given}
        for name in ("ALPSHAKE_FDSN__LOGINS", "ALPSHAKE_SEEDLINK__ADDRESS", "ALPSHAKE_API_TOKEN"):
            monkeypatch.setenv(name, parts[0][name])
        assert len(load_settings().fdsn.logins) == bool(given)


def test_only_the_api_holds_the_token_and_is_published_and_on_loopback_alone():
    defined = services(SECRETS)
    assert [name for name, each in defined.items() if "t" * 9 in str(each)] == ["api"]
    ports = [port for each in defined.values() for port in each.get("ports", ())]
    assert ports == ["127.0.0.1:8000:8000"]


def test_the_image_is_well_formed_and_not_root():
    assert complaints(TOOLS / "hadolint", DOCKERFILE) == (0, "")
    assert int(instructions("USER")[-1].partition(":")[0]) > 0


def test_the_builder_is_sent_what_it_copies_and_nothing_else():
    rules = [r for r in (ROOT / ".dockerignore").read_text().splitlines() if not r.startswith("#")]
    copies = [line.split()[:-1] for line in instructions("COPY") if "--from" not in line]
    copied = {source for sources in copies for source in sources}
    assert rules[0] == "*"
    assert copied == {rule[1:] for rule in rules if rule.startswith("!")}
    assert [source for source in copied if not (ROOT / source).exists()] == []


def test_systemd_accepts_the_units(tmp_path):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd-analyze is not installed")
    for unit in UNITS:
        text = unit.read_text().replace("/opt/alpshake/bin", str(TOOLS))
        (tmp_path / unit.name).write_text(text)
    code, said = complaints("systemd-analyze", "verify", *sorted(tmp_path.iterdir()))
    assert (code, [line for line in said.splitlines() if "alpshake" in line]) == (0, [])


@pytest.mark.parametrize("unit", [u for u in UNITS if u.suffix == ".service"], ids=lambda u: u.name)
def test_a_units_command_and_variables_exist(unit, cli, monkeypatch):
    text = unit.read_text().replace("/etc/alpshake/alpshake.toml", str(EXAMPLE))
    arguments = shlex.split(re.search(r"^ExecStart=(.*)", text, re.M)[1])[1:]
    assert cli(*arguments, "--help").code == 0
    for name, value in re.findall(r"(ALPSHAKE_\w+)=(\S+)", text):
        monkeypatch.setenv(name, value)
    assert load_settings().home == Path("/var/lib", re.search(r"StateDirectory=(.*)", text)[1])
    assert "\nUser=alpshake\n" in text


def test_the_example_settings_change_nothing_until_they_are_switched_on(tmp_path):
    assert load_settings(EXAMPLE).model_dump() == Settings().model_dump()
    switched_on = tmp_path / "alpshake.toml"
    switched_on.write_text(re.sub(r"(?m)^# ", "", EXAMPLE.read_text()))
    settings = load_settings(switched_on)
    assert settings.alerts.allowed_targets == ("mail.example.org", "10.20.0.0/16")
    assert settings.sites.map == tmp_path / "vs30.tif"


def invited_variables():
    files = [COMPOSE_FILE, ROOT / "README.md", *ROOT.glob("deploy/**/*"), *ROOT.glob("docs/*.md")]
    text = " ".join(path.read_text("utf-8") for path in files if path.is_file())
    return sorted(set(re.findall(r"\bALPSHAKE_\w*[A-Z0-9]\b", text)))


def test_every_variable_that_the_files_and_the_manual_name_may_be_exported(monkeypatch):
    unknown = []
    for name in invited_variables():
        with monkeypatch.context() as patch:
            patch.setenv(name, "1")
            try:
                load_settings()
            except InputError as error:
                unknown += [name] * ("unknown setting" in str(error))
    assert "ALPSHAKE_SEISCOMP_FETCH" in invited_variables()
    assert unknown == []


@pytest.mark.slow
def test_every_part_gets_what_reaches_an_s3_store(tmp_path):
    with s3() as url, pytest.MonkeyPatch.context() as monkeypatch:
        names = ("ACCESS_KEY_ID", "SECRET_ACCESS_KEY", "ENDPOINT_URL")
        given = {f"AWS_{name}": os.environ[f"AWS_{name}"] for name in names}
        defined = services(SECRETS | given | {"ALPSHAKE_PRODUCTS_URL": url})
        parts = [each["environment"] for each in defined.values() if "build" in each]
        assert len(parts) == 6 and all(given.items() <= part.items() for part in parts)
        # Those that were not given arrive empty, which must do no harm.
        for name, value in parts[0].items():
            if name.startswith(("AWS_", "ALPSHAKE_PRODUCTS")):
                monkeypatch.setenv(name, value)
        with Store(load_settings(home=tmp_path)) as store:
            store.files.write("a/file", b"content")
        assert "service/a/file" in httpx.get(f"{given['AWS_ENDPOINT_URL']}/alpshake").text
