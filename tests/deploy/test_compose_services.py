"""The compose file's services, as local processes, from an earthquake to a map and an alert."""

import csv
import io
import os
import re
import subprocess
from datetime import UTC, datetime, timedelta

import promql_parser
import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families
from standardwebhooks.webhooks import Webhook

from alpshake.simulation.folder import write_simulated_event
from alpshake.simulation.sierre import sierre_1946
from tests.alerts.receivers import receiving
from tests.deploy.compose import ROOT, running
from tests.servers import TOKEN, replay, wait_for

pytestmark = pytest.mark.timeout(600)

SETTINGS = """
[maps.grid]
spacing_arcsec = 300
[jobs]
record_processes = 1
[alerts]
allowed_targets = ["127.0.0.1"]
timeout_s = 60
"""
SION = {"name": "Sion", "lon": 7.36, "lat": 46.23}


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compose")
    event = sierre_1946(datetime.now(UTC) - timedelta(minutes=30))
    write_simulated_event(event, folder / "earthquake", stations=4, radius_km=60)
    (folder / "settings").mkdir()
    (folder / "settings" / "alpshake.toml").write_text(SETTINGS)
    with replay(folder / "earthquake") as source:
        variables = {
            "POSTGRES_PASSWORD": "any/characters@all#here",
            "REDIS_PASSWORD": "0123456789abcdef",
            "ALPSHAKE_API_TOKEN": TOKEN,
            "ALPSHAKE_FDSN_URL": source.url,
            "SETTINGS_FOLDER": str(folder / "settings"),
        }
        with running(folder, variables) as started:
            started.api.wait_until_ready()
            started.event = started.api.wait_for_event(event.safe_id)
            yield started


@pytest.mark.slow
def test_the_listener_finds_the_earthquake_and_the_workers_map_it(stack):
    assert stack.event["stations_used"] == 4
    info = stack.api.read(f"/v1/events/{stack.event['id']}/maps/latest/info.json")
    assert (info["model_only"], info["grid"]["spacing_deg"]) == (False, pytest.approx(300 / 3600))


@pytest.mark.slow
def test_an_alert_gives_the_maps_own_value(stack):
    path = f"/v1/events/{stack.event['id']}"
    rule = {"name": "Sion", "measure": "drs_3", "threshold": 0.1, "sites": [SION], "drills": True}
    with receiving() as receiver:
        made = stack.api.post("/v1/subscriptions", json=rule | {"webhook": receiver.url}).json()
        stack.api.post(f"{path}/reprocess").raise_for_status()
        request = wait_for(lambda: receiver.received, "the alert")[0]
        stack.api.wait_for_event(stack.event["id"])
    payload = Webhook(made["secret"]).verify(request.body, request.headers)
    version, (place,) = payload["data"]["map"]["version"], payload["data"]["outcome"]["places"]
    served = stack.api.read(f"{path}/shaking", lon=SION["lon"], lat=SION["lat"], version=version)
    assert payload["type"] == "exercise.alert"
    assert place["median"] == pytest.approx(served["measures"]["drs_3"]["median"], rel=1e-3)


@pytest.mark.slow
def test_every_health_check_passes(stack):
    def check(part):
        environment = os.environ | part.environment
        return subprocess.run(part.health, env=environment, capture_output=True).returncode

    for name, part in stack.parts.items():
        wait_for(lambda part=part: check(part) == 0, f"{name} to be healthy")


@pytest.mark.slow
def test_the_doctor_finds_nothing_failed(stack, cli, monkeypatch):
    for name, value in stack.parts["api"].environment.items():
        if name.startswith(("ALPSHAKE_", "PG")):
            monkeypatch.setenv(name, value)
    outcome = cli("doctor")
    statuses = {row["check"]: row["status"] for row in csv.DictReader(io.StringIO(outcome.out))}
    assert outcome.code == 0, outcome.out
    sound = ("database", "broker", "api", "listener", "maps workers", "events", "stations", "clock")
    assert {statuses[check] for check in sound} == {"ok"}


@pytest.mark.slow
def test_the_prometheus_rules_select_series_that_the_api_exports(stack):
    families = text_string_to_metric_families(stack.api.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples]
    (group,) = yaml.safe_load((ROOT / "deploy/prometheus/rules.yml").read_text())["groups"]
    selectors = []
    for rule in group["rules"]:
        promql_parser.parse(rule["expr"])
        grouped = re.findall(r"by \((\w+)\)", rule["expr"])
        for name, matchers in re.findall(r"(alpshake_\w+)(\{.*?\})?", rule["expr"]):
            selectors.append(name)
            labels = {*grouped, *re.findall(r'(\w+)[=!]~?=?"', matchers)}
            values = dict(re.findall(r'(\w+)="(.*?)"', matchers)).items()
            found = [s.labels for s in samples if s.name == name]
            assert any(labels <= s.keys() and values <= s.items() for s in found), rule["alert"]
    assert len(selectors) >= len(group["rules"]) - 1  # one rule is on Prometheus's own `up`
