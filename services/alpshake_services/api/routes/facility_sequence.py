"""The owner's view of a sequence: each facility's greatest shaking, and its highest level."""

import hashlib
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Annotated, Literal

import numpy as np
from fastapi import Query, Response
from pydantic import BeforeValidator
from starlette.concurrency import run_in_threadpool

from alpshake.alerts.exceedance import Exceedance
from alpshake.alerts.state import AlertState
from alpshake.alerts.subscription import Subscription
from alpshake.arrays import Floats, Ints, rounded
from alpshake.impact.inspection import levels_reached
from alpshake.maps.result import Places
from alpshake.pictures.facilities.sequence import (
    ShakenFacility,
    Shock,
    sequence_csv,
    sequence_page,
)
from alpshake.products.inspection_files import estimate_at
from alpshake.products.published import PublishedMap
from alpshake.store.alerts.states import events_under_alert, states_of
from alpshake.store.errors import NotFoundError
from alpshake.store.maps.sequence import MapState, Member
from alpshake.store.store import Store
from alpshake_services.api.dependencies import LanguageQuery, ServiceDep
from alpshake_services.api.maps.greatest import NONE, Asked, Greatest
from alpshake_services.api.routes.facilities import linked, owners_router, private, speaking_to

router = owners_router()

# A form sends an empty field too.
StartDay = Annotated[date | None, BeforeValidator(lambda day: day or None), Query()]
Told = dict[str, tuple[Exceedance, int]]  # by facility: its highest level, and from which member


@router.get("/{key}/{event_id}/sequence.{form}")
async def sequence_for_owner(
    key: str,
    event_id: str,
    form: Literal["html", "csv"],
    service: ServiceDep,
    starttime: StartDay = None,
    page: Annotated[int, Query(ge=1, le=1000)] = 1,
    lang: LanguageQuery = None,
) -> Response:
    """Each facility's greatest shaking in this earthquake's sequence, the most urgent first."""
    row = await run_in_threadpool(linked, service.store, key)
    subscription = await run_in_threadpool(Subscription.model_validate, row.definition)
    if not subscription.sites:
        raise NotFoundError("this subscription is for an area, and has no facilities")
    members = await service.sequences.members(event_id)
    members = [one for one in members if one.event.origin.time.date() >= (starttime or date.min)]
    asked = await run_in_threadpool(_asked, subscription)
    found = await service.sequences.greatest(members, asked)

    def answer() -> Response:
        shocks = list(map(_shock, members, found.map_states))
        told = _told(service.store, row.id, members)
        facilities = sorted(_facilities(subscription, found, shocks, told), key=lambda f: f.urgency)
        if form == "csv":
            return private(sequence_csv(facilities), "facilities.csv")
        with speaking_to(row, service.store, lang):
            content = sequence_page(facilities, shocks, subscription.name, page, starttime)
        return private(content, "facilities.html")

    return await run_in_threadpool(answer)


def _asked(subscription: Subscription) -> Asked:
    """The highest level need not come with the greatest median, since sigmas differ."""

    criteria, places = subscription.criteria, Places.of(subscription.sites)
    measures = list(map(criteria.measure_of, subscription.sites))

    def figures(published: PublishedMap, rows: Ints) -> Floats:
        own, _ = estimate_at(published, places.take(rows), [measures[row] for row in rows.tolist()])
        reached = levels_reached([subscription.sites[row] for row in rows.tolist()], criteria, own)
        median, sigma, chance = rounded([reached.median, own.sigma, reached.chance], 5)
        chance = np.nan_to_num(chance)
        strongest = median, sigma, np.zeros(len(rows))
        highest = reached.rank + chance / 2, reached.count - 1, chance
        return np.where([bool(gap) for gap in reached.gaps], np.nan, [strongest, highest])

    key = hashlib.sha256(subscription.model_dump_json().encode()).digest()
    return Asked(places, figures, (2, 3), key)


def _shock(member: Member, state: MapState) -> Shock:
    event = member.event
    return Shock(
        event.id,
        event.origin,
        event.latest_version,
        event.intensity_scale,
        is_assessed=state == "current",
        is_model_only=bool(member.version and member.version.model_only),
        is_provisional=event.stations_provisional > 0,
    )


def _told(store: Store, subscription_id: str, members: Sequence[Member]) -> Told:
    """A message's level stands, even where the latest map gives a lower one."""
    told: Told = {}
    with store.read() as session:
        start = min((member.event.origin.time for member in members), default=None)
        listed = events_under_alert(session, subscription_id, start, None)
        under_alert = {one.event.id for one in listed}
        for index, event in enumerate(member.event for member in members):
            if event.id not in under_alert:
                continue
            stored = states_of(session, event.id, subscription_id)[subscription_id]
            for place in AlertState.model_validate(stored).message.outcome.places:
                if place.id not in told or place.urgency < told[place.id][0].urgency:
                    told[place.id] = place, index
    return told


def _facilities(
    subscription: Subscription, found: Greatest, shocks: Sequence[Shock], told: Told
) -> Iterator[ShakenFacility]:
    criteria = subscription.criteria
    for row, (key, site) in enumerate(subscription.sites_by_id.items()):
        (median, sigma, _), figures = found.figures[..., row].tolist()
        strongest, highest = found.member[:, row].tolist()
        rank, index, chance = np.nan_to_num(figures).tolist()
        rank, level = int(rank), criteria.levels_of(site)[int(index)].name if rank >= 1 else None
        if key in told and told[key][0].level_rank > rank:
            place, highest = told[key]
            rank, level, chance = place.level_rank, place.level, place.probability
        yield ShakenFacility(
            name=site.name,
            lon=site.lon,
            lat=site.lat,
            measure=criteria.measure_of(site),
            strongest=None if strongest == NONE else shocks[strongest],
            median=None if strongest == NONE else median,
            sigma=None if strongest == NONE else sigma,
            level=level,
            level_rank=rank,
            level_from=shocks[highest] if level else None,
            probability=chance,
            not_assessed=int(found.not_assessed[row]),
        )
