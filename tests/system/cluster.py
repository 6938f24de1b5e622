"""The service as separate processes, each of which a test may kill."""

import sys
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests import servers
from tests.alerts.receivers import Receiver, receiving
from tests.simulated import SMALL_GRID

_FAULTY_WORKER = Path(__file__).with_name("faulty_worker.py")
_ANY_AGE = {"max_origin_age_hours": 1e6}  # the simulated earthquake is years old


@dataclass
class Cluster:
    api: servers.Api
    receiver: Receiver
    processes: dict[str, servers.Process]
    settings: dict

    def restart(self, name):
        self.processes[name].kill()
        self.processes[name].start()

    def alerts_about(self, event_id):
        """The type of each message but the updates, by its id. Those depend on the maps' timing."""
        received = [r for r in self.receiver.received if r.json["type"] != "shaking.update"]
        return {r.id: r.json["type"] for r in received if f'"{event_id}"'.encode() in r.body}


@contextmanager
def running_cluster(folder, fdsn_url, *, workers=("worker",), shared_disk=True, **settings):
    with ExitStack() as stack:
        broker, receiver = stack.enter_context(servers.valkey()), stack.enter_context(receiving())
        settings |= {
            "broker_url": broker.url,
            "fdsn_url": fdsn_url,
            "api_token": servers.TOKEN,
            "port": servers.free_port(),
            "maps": SMALL_GRID,
            "listener": {"poll_s": 0.5},
            "alerts": {"allowed_targets": ["127.0.0.1"], "timeout_s": 5, **_ANY_AGE},
            "jobs": {"lease_s": 8, "max_attempts": 3, "record_processes": 2, "same_event_km": 0},
        }
        commands = {name: [*servers.ALPSHAKE, name] for name in ("api", "listener")}
        commands |= {name: [sys.executable, _FAULTY_WORKER] for name in workers}
        processes = {"broker": broker}
        for name, command in commands.items():
            home = folder / ("home" if shared_disk else name)
            process = servers.Process(command, servers.variables(home=home, **settings))
            processes[name] = stack.enter_context(process)
        api = stack.enter_context(servers.Api(f"http://127.0.0.1:{settings['port']}"))
        api.wait_until_ready()
        _subscribe(api, receiver)
        yield Cluster(api, receiver, processes, settings | {"home": folder / "home"})


def _subscribe(api, receiver):
    """Every map passes this threshold, so an event has exactly one alert."""
    site = {"name": "epicentre", "lon": 9.486, "lat": 47.057}
    terms = {"measure": "pga", "threshold": 0.1, "sites": [site], "webhook": receiver.url}
    api.post("/v1/subscriptions", json={"name": "test", "drills": True, **terms}).raise_for_status()
