import base64

import httpx
import pytest
from structlog.testing import capture_logs

from alpshake.settings import Settings
from alpshake.store.errors import StorageError
from alpshake_services.api.http import rate_limit
from tests.api.running import origin, problem, running
from tests.servers import TOKEN

BODY = origin().model_dump_json()
BASIC = "Basic " + base64.b64encode(f"anyone:{TOKEN}".encode()).decode()


def operations(api):
    for path, methods in api.operator.get("/openapi.json").json()["paths"].items():
        for method in methods:
            yield method.upper(), path.replace("{", "").replace("}", "")


def test_the_default_is_loopback_without_a_token():
    assert (Settings().host, Settings().api_token) == ("127.0.0.1", None)


def test_every_route_that_writes_needs_the_token(api):
    writing = [(m, p) for m, p in operations(api) if m != "GET" and not p.endswith("/shaking")]
    assert len(writing) >= 10
    for method, path in [*writing, ("GET", "/v1/subscriptions")]:
        response = api.reader.request(method, path)
        assert "token" in problem(response, 401), (method, path)
        assert response.headers["www-authenticate"] == "Bearer"


def test_only_the_whole_token_as_a_bearer_writes_and_none_is_logged(api):
    def post(authorization):
        return api.reader.post("/v1/events", content=BODY, headers={"Authorization": authorization})

    with capture_logs() as lines:
        for wrong in (f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}x", "Bearer", TOKEN, BASIC):
            assert TOKEN[:-1] not in problem(post(wrong), 401)
        assert post(b"Bearer \xff\xfe").status_code == 401
        assert post(f"bearer {TOKEN}").status_code == 202
    assert lines
    assert TOKEN[:-1] not in repr(lines)


@pytest.mark.parametrize("token", [None, " "])
def test_without_a_token_writing_is_off(tmp_path, token):
    with running(tmp_path, api_token=token) as api:
        for headers in ({}, {"Authorization": "Bearer"}, {"Authorization": "Bearer None"}):
            response = api.reader.post("/v1/events", content=BODY, headers=headers)
            assert "ALPSHAKE_API_TOKEN" in problem(response, 403)
        assert api.read("/v1/status")["writable"] is False


def test_closed_reading_leaves_only_probes_and_empty_pages_open(tmp_path):
    with running(tmp_path, api={"open_reading": False}) as api:
        for method, path in operations(api):
            status = api.reader.request(method, path).status_code
            if path.startswith("/facilities/"):  # its key stands in for the token
                assert status in (404, 422), path
            else:
                assert (status == 401) == (path not in ("/healthz", "/readyz")), path
        assert api.reader.get("/").status_code == 200
        assert api.operator.get("/v1/events").status_code == 200
        asked = api.reader.get("/v1/events", headers={"Accept": "text/html"})
        assert asked.headers["www-authenticate"].startswith("Basic")
        assert api.reader.get("/v1/events", headers={"Authorization": BASIC}).status_code == 200
        assert api.reader.get("/v1/events", headers={"Authorization": "Basic ?"}).status_code == 401


def test_bodies_past_the_limit_are_refused_whether_or_not_they_state_their_size(tmp_path):
    with running(tmp_path, api={"max_body_mb": 0.001, "max_upload_mb": 0.01}) as api:
        for path, size in (("/v1/exclusions", 2000), ("/v1/events", 20_000)):
            for body in (b" " * size, iter([b" " * 1000] * (size // 1000))):
                assert "limit" in problem(api.operator.post(path, content=body), 413)
        assert api.operator.post("/v1/events", content=BODY + " " * 5000).status_code == 202


def test_a_crowd_is_slowed_down_and_the_operator_is_not(tmp_path):
    with running(tmp_path, api={"requests_per_s": 0.001}) as api:
        assert api.reader.get("/v1/events").status_code == 200
        refused = api.reader.get("/v1/events")
        assert "too many" in problem(refused, 429)
        assert int(refused.headers["retry-after"]) > 0
        assert api.reader.get("/healthz").status_code == 200
        assert api.operator.post("/v1/events", content=BODY).status_code == 202
        elsewhere = {"X-Forwarded-For": "192.0.2.1"}
        assert api.reader.get("/v1/events", headers=elsewhere).status_code == 200


def test_point_queries_and_products_count_for_little(tmp_path):
    with running(tmp_path, api={"requests_per_s": 0.001}) as api:
        for tail in ("shaking?lon=7&lat=46", "maps/latest/info.json") * 20:
            assert api.reader.get(f"/v1/events/none/{tail}").status_code == 404


def test_an_allowance_refills_at_its_rate(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(rate_limit, "monotonic", lambda: clock[0])
    limit = rate_limit.RateLimit(per_s=2)
    assert [limit.spend("a", 1) for _ in range(21)] == [0] * 20 + [0.5]
    clock[0] += 1
    assert [limit.spend("a", 1) for _ in range(3)] == [0, 0, 0.5]


def test_only_named_sites_may_read_from_a_browser(tmp_path):
    with running(tmp_path, api={"cors_origins": ["https://maps.example"]}) as api:
        for site, allowed in (("https://maps.example", True), ("https://other.example", False)):
            headers = api.reader.get("/v1/events", headers={"Origin": site}).headers
            assert ("access-control-allow-origin" in headers) == allowed


@pytest.mark.parametrize(("error", "status"), [(StorageError, 503), (RuntimeError, 500)])
def test_a_failure_inside_is_a_problem_that_gives_nothing_away(api, monkeypatch, error, status):
    def fail(_):
        raise error("postgresql://secret")

    monkeypatch.setattr(api.store.events, "get", fail)
    response = httpx.get(f"{api.url}/v1/events/quake", trust_env=False)
    assert "secret" not in problem(response, status)
    counted = f'total{{route="/v1/events/{{event_id}}",status="{status}"}} 1.0'
    assert counted in api.reader.get("/metrics").text
