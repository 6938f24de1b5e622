"""The demo is played in tests/dashboard, where it stays until Ctrl-C. Here it ends itself."""

from unittest.mock import MagicMock

from alpshake_services.demo import play

FINAL = {
    "version": 1,
    "model_only": True,
    "seconds_after_origin": 2,
    "inputs": {"stations_total": 0},
}
FINAL |= {"stations_used": 0, "stations_provisional": 0}


def test_with_exit_the_demo_stops_its_service_after_the_final_map(cli, monkeypatch):
    def watch(until=None):
        assert until, "it would run for ever"
        assert until()

    service, answer = MagicMock(), {"status": "complete", "latest_version": 1, "items": [FINAL]}
    service.__enter__.return_value.supervisor.watch = watch
    service.__exit__.return_value = False
    monkeypatch.setattr(play, "supervised", lambda settings: service)
    monkeypatch.setattr(play, "_ask", lambda url: answer)
    for name in ("no_proxy", "NO_PROXY"):  # which the demo sets
        monkeypatch.setenv(name, "*")
    outcome = cli("demo", "--exit", "--port", 0)
    assert outcome.code == 0 and outcome.err.endswith("is version 1.\n")
    service.__exit__.assert_called_once_with(None, None, None)
