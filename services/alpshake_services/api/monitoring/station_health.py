"""Each station's record across the recent events."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from statistics import median

from starlette.concurrency import run_in_threadpool

from alpshake.rejections import FAILED_REQUESTS, RejectionKind
from alpshake.settings.stations import StationSettings
from alpshake.store.store import Store
from alpshake.store.views import StationOutcome
from alpshake_services.api.http.caching import SharedCache
from alpshake_services.api.monitoring.residual_jumps import find_jump, residual_of
from alpshake_services.api.schemas.stations import ResidualJump, StationEvent, StationHistory

_NOT_DELIVERED = FAILED_REQUESTS | {RejectionKind.NO_DATA}
# The last change, the exclusions, and the number of events, which pruning lowers unannounced.
_State = tuple[int, tuple[str, ...], int]


@dataclass(frozen=True)
class NetworkHealth:
    events: int
    simulated: bool
    stations: dict[str, StationHistory]


class HealthRecords:
    """Worked out again only after something has changed."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._latest = SharedCache[_State, NetworkHealth](capacity=1)

    async def current(self) -> NetworkHealth:
        state = await run_in_threadpool(self._state)
        return await self._latest.get(state, partial(run_in_threadpool, self._assess, state[1]))

    def _state(self) -> _State:
        added = (e.pattern for e in self._store.operations.exclusions() if e.event_id is None)
        monitor, patterns = self._store.monitor, (*self._store.settings.stations.exclude, *added)
        return monitor.last_change_id(), patterns, sum(monitor.events_by_status().values())

    def _assess(self, patterns: tuple[str, ...]) -> NetworkHealth:
        read = partial(self._store.stations.outcomes, events=self._store.settings.api.health_events)
        real = read(kinds=("real",))
        outcomes = real or read(kinds=("simulated",))
        histories = defaultdict(list)
        for outcome in outcomes:
            histories[outcome.station].append(outcome)
        excluding = StationSettings(exclude=patterns).excluding_pattern
        return NetworkHealth(
            events=len({outcome.event_id for outcome in outcomes}),
            simulated=bool(outcomes) and not real,
            stations={
                station: station_history(histories[station], excluded=bool(excluding(station)))
                for station in sorted(histories)
            },
        )


def station_history(history: Sequence[StationOutcome], excluded: bool) -> StationHistory:
    """`history` is one station's outcomes, oldest first."""
    last, newest_first = history[-1], history[::-1]
    placed = next((o for o in newest_first if o.lon is not None), last)
    asked = [o for o in history if o.reason.kind is not RejectionKind.EXCLUDED]
    delivered = sum(o.reason.kind not in _NOT_DELIVERED for o in asked)
    events = [_station_event(outcome) for outcome in history]
    return StationHistory(
        station=last.station,
        lon=placed.lon,
        lat=placed.lat,
        events=len(asked),
        delivered=delivered,
        delivery_rate=delivered / len(asked) if asked else None,
        used=sum(outcome.used for outcome in history),
        median_delay_s=_median([event.delay_s for event in events]),
        rejections=Counter(o.reason.category for o in history if not o.used),
        site_term=next(
            (o.station_term["pgv"] for o in newest_first if "pgv" in o.station_term), None
        ),
        median_residual=_median([event.residual for event in events]),
        jump=_jump(history),
        excluded=excluded,
        last_event_id=last.event_id,
        last_event_time=last.event_time,
        last_reason=last.reason,
        last_rejection_kind=last.reason.kind,
        history=events,
    )


def _station_event(outcome: StationOutcome) -> StationEvent:
    return StationEvent(
        event_id=outcome.event_id,
        time=outcome.event_time,
        used=outcome.used,
        reason=outcome.reason,
        delay_s=outcome.delay_s,
        residual=residual_of(outcome),
    )


def _jump(history: Sequence[StationOutcome]) -> ResidualJump | None:
    jump = find_jump(history)
    if jump is None:
        return None
    return ResidualJump(
        factor=jump.factor, since_event_id=jump.since.event_id, since=jump.since.event_time
    )


def _median(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known) if known else None
