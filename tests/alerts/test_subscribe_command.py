"""`alpshake subscribe` against a real API and a real alerts worker."""

import csv
import io

import pytest
from standardwebhooks.webhooks import Webhook

from tests.servers import TOKEN, Api, alpshake, free_port

pytestmark = pytest.mark.slow

RULE = ("--measure", "drs_3", "--threshold", "2")


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    port = free_port()
    settings = {
        "home": tmp_path_factory.mktemp("home"),
        "port": port,
        "api_token": TOKEN,
        "alerts": {"allowed_targets": ["127.0.0.1"], "timeout_s": 60},
    }
    with (
        alpshake("api", **settings) as server,
        alpshake("worker", "--queues", "alerts", **settings),
        Api(f"http://127.0.0.1:{port}") as client,
    ):
        server.wait_for(lambda: client.answer("/v1/subscriptions"), "the API")
        yield client


@pytest.fixture
def subscribe(cli, api, monkeypatch):
    monkeypatch.setenv("ALPSHAKE_API_TOKEN", TOKEN)
    monkeypatch.setenv("ALPSHAKE_URL", str(api.base_url))
    return lambda *arguments: cli("subscribe", *arguments)


def table(outcome):
    return list(csv.DictReader(io.StringIO(outcome.out)))


def test_from_a_spreadsheet_to_a_verified_test_message_and_back(subscribe, receiver, tmp_path):
    dams = tmp_path / "dams.csv"
    dams.write_bytes("Name;Lon;Lat\r\nÉmosson;6,93;46,07\r\nZeuzier;7,43;46,35".encode("cp1252"))
    places = ("--facilities", dams, "--probability", "20%", "--webhook", receiver.url)
    (made,) = table(subscribe("add", "=cmd", *RULE, *places))
    assert (made["name"], made["site_count"], made["probability"]) == ("'=cmd", "2", "0.2")

    tried = subscribe("test", made["id"])
    assert (tried.code, table(tried)[0]["state"]) == (0, "delivered")
    Webhook(made["secret"]).verify(receiver.received[0].body, receiver.received[0].headers)
    receiver.status = 404
    tried = subscribe("test", made["id"])
    assert (tried.code, table(tried)[0]["error"]) == (1, "HTTP 404")
    assert [row["state"] for row in table(subscribe("messages", made["id"]))] == [
        "delivered",
        "pending",
    ]

    listed = subscribe("list").out
    assert made["id"] in listed and receiver.url not in listed and made["secret"] not in listed
    assert subscribe("remove", made["id"]).code == 0
    assert made["id"] not in subscribe("list").out


def test_a_site_can_be_replaced_by_a_box(subscribe, api):
    (made,) = table(subscribe("add", "Sion", *RULE, "--site", "7.36,46.23,Hospital, east wing"))
    path = f"/v1/subscriptions/{made['id']}"
    assert api.read(path)["sites"][0]["name"] == "Hospital, east wing"
    changed = subscribe("add", "Valais", *RULE, "--box", "7,46,8,46.5", "--replace", made["id"])
    assert "CAP feed alone" in changed.err
    assert api.read(path)["area"]["coordinates"][0][0][2] == [8, 46.5]


def test_replacing_keeps_what_is_not_given(subscribe, api):
    mail = "mailto://127.0.0.1?from=a@example.org&to=duty@example.org"
    asked = "--site 7.36,46.23 --threshold 5 --language fr --drills --probability 20% --also below"
    (made,) = table(subscribe("add", "Sion", *RULE, *asked.split(), "--notify", mail))
    path, replace = f"/v1/subscriptions/{made['id']}", ("add", "--replace", made["id"])

    def changed_by(*arguments):
        before, done = api.read(path), subscribe(*replace, *arguments)
        assert done.code == 0, done.err
        return {key for key, value in api.read(path).items() if value != before[key]} - {"warnings"}

    assert changed_by("--site", "7.3601,46.23") == {"sites"}
    assert changed_by("--threshold", "3mm") == {"threshold", "levels"}
    assert changed_by("--no-drills", "--notify", "none") == {"drills", "notify", "channels"}
    assert "give --threshold too" in subscribe(*replace, "--measure", "pga").err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "give one of --facilities, --site, --box and --region"),
        (("--site", "7,46", "--probability", "20"), "write it as 20% or 0.2"),
        (("--site", "7,43,46,35"), "with decimal points"),
        (("--box", "8,46,7,47"), "west must be less than east"),
        (("--facilities", "absent.csv"), "absent.csv: No such file"),
        (("--site", "7,46", "--severity", "dire"), "severity: Input should be"),
    ],
)
def test_bad_input_gets_one_line(subscribe, arguments, cause):
    outcome = subscribe("add", "Dams", *RULE, *arguments)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert cause in outcome.err
