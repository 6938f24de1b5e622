"""What one owner was told of one earthquake, and what a new map or a withdrawal makes of that.

Messages are differences of this state, and the owner's page and files show it.
"""

from collections.abc import Callable
from datetime import datetime, timedelta

from alpshake.alerts.changes import has_moved, large_changes, level_changes, only_in
from alpshake.alerts.evidence import Evidence, Observed
from alpshake.alerts.exceedance import AREA, Assessment, Outcome
from alpshake.alerts.message import MapReference, Message, Previous, Rule, chain, new_id
from alpshake.impact.facility import measure_fields
from alpshake.impact.inspection import Hold
from alpshake.values import Value

_ANOTHER_DAY = timedelta(days=1)
_OF_THE_AREA = ("area_km2", "area_max_median", "outline")


class AlertState(Value):
    """It begins with the first message. The keys are the ids of that message's places."""

    message: Message  # the last one: its places are those under alert, with levels and maps
    # The last map that was held against it, whether or not that was news. None once withdrawn.
    map_version: int | None
    evidence: dict[str, Evidence] = {}
    held: dict[str, Hold] = {}  # those to which that map gives a lower level, or none

    @property
    def stands(self) -> bool:
        """Whether the next message continues an alert, even one that has ended."""
        return self.message.type not in ("cancel", "below")


def after_map(
    state: AlertState | None,
    rule: Rule,
    assessment: Assessment,
    source: MapReference,
    observed: Observed,
    sender: str,
    now: datetime,
    was_felt: Callable[[], bool] = lambda: False,
) -> AlertState | None:
    """The state after a map. Its message is another one only if there is something to tell."""
    open_alert = state if state and state.stands else None
    outcome = assessment.outcome
    if open_alert:
        outcome = _without_unfounded_relief(open_alert, assessment, source, observed)
    draft = Message(
        id=new_id(),
        type="alert",
        created=now,
        sender=sender,
        exercise=source.origin.kind != "real",
        subscription=rule,
        map=source,
        passed=bool(outcome.places),
        outcome=outcome,
    )
    last = state.message if state else None
    if open_alert:
        message = _as_update(draft, open_alert.message) or _as_final(draft, open_alert.message)
    elif draft.passed:
        message = draft
    else:
        is_assessed = len(outcome.not_assessed) < len(assessment.listed)
        message = _as_below(draft, last, was_felt) if is_assessed else None
    if (message := message or last) is None:
        return None
    held = {place.id: place.held for place in outcome.places if place.held}
    evidence = _evidence(open_alert.evidence if open_alert else {}, assessment, outcome, observed)
    return AlertState(message=message, map_version=source.version, evidence=evidence, held=held)


def after_withdrawal(state: AlertState, now: datetime) -> AlertState:
    """Its message takes back all before it, unless there is nothing to take back."""
    if not state.stands:
        return state
    last = state.message
    cancellation = Message(
        id=new_id(),
        type="cancel",
        created=now,
        sender=last.sender,
        exercise=last.exercise,
        subscription=last.subscription,
        map=last.map,
        no_longer=tuple(place.name for place in last.outcome.places),
        references=chain(last),
    )
    return AlertState(message=cancellation, map_version=None)


def _without_unfounded_relief(
    state: AlertState, assessment: Assessment, source: MapReference, observed: Observed
) -> Outcome:
    """The map's outcome, but with what was told wherever the map may not take that back."""
    told, fresh = state.message.outcome, assessment.outcome
    unassessed = {one.id for one in fresh.not_assessed}
    steps = level_changes(told, fresh)
    raised = {step.id for step in steps if step.is_higher}
    lowered = {place.id for place in only_in(told, fresh)} | {step.id for step in steps} - raised
    eased = {change.id for change in large_changes(told, fresh) if change.steps < 0}
    eased |= {
        key
        for key in assessment.ground_ignored & state.evidence.keys()
        if state.evidence[key].own_ground
    }

    def objection(key: str) -> Hold | None:
        if key not in assessment.listed:
            return "off the list"
        if key in unassessed:
            return "not assessed"
        if source.stations_provisional:  # their peaks may still rise
            return "provisional"
        # A map that was checked before is no new evidence, whatever it is read with now.
        is_new = source.version > (state.map_version or 0)
        own_ground = key not in assessment.ground_ignored
        is_enough = is_new and observed.has(state.evidence[key], own_ground=own_ground)
        return None if is_enough else "less evidence"

    places, area = {place.id: place for place in fresh.places}, fresh
    for old in told.places:
        is_lowered = old.id in lowered
        is_eased = old.id in eased and old.id not in raised
        if (is_lowered or is_eased) and (hold := objection(old.id)):
            places[old.id] = old.model_copy(update={"held": hold if is_lowered else None})
            area = told if old.id == AREA else area
    in_order = tuple(sorted(places.values(), key=lambda place: place.urgency))
    return fresh.model_copy(
        update={"places": in_order} | {name: getattr(area, name) for name in _OF_THE_AREA}
    )


def _evidence(
    earlier: dict[str, Evidence], assessment: Assessment, outcome: Outcome, observed: Observed
) -> dict[str, Evidence]:
    """A map adds to the evidence of the places whose level it supports."""
    supported = [place for place in outcome.places if not place.held]
    added = {
        place.id: observed.added_to(
            earlier.get(place.id), nearest, own_ground=place.id not in assessment.ground_ignored
        )
        for place, nearest in zip(supported, observed.nearest_to(supported), strict=True)
    }
    return {place.id: added.get(place.id) or earlier[place.id] for place in outcome.places}


def _as_update(draft: Message, last: Message) -> Message | None:
    """Measured from the last message, not the last map, so that small steps add up."""
    assert draft.map and last.map  # only a test has none
    before, after = last.outcome, draft.outcome
    previous = Previous(
        origin=last.map.origin,
        area_km2=before.area_km2,
        **measure_fields(last.subscription.variant),
    )
    news = {
        "newly": tuple(place.name for place in only_in(after, before)),
        "no_longer": tuple(place.name for place in only_in(before, after)),
        "changes": large_changes(before, after),
        "level_changes": level_changes(before, after),
        "area_moved": has_moved(before, after),
    }
    is_redated = abs(draft.map.origin.time - previous.origin.time) > _ANOTHER_DAY
    has_new_measure = previous.variant != draft.subscription.variant
    if not (any(news.values()) or (draft.passed and (is_redated or has_new_measure))):
        return None
    return draft.model_copy(
        update={"type": "update", "previous": previous, "references": chain(last), **news}
    )


def _as_final(draft: Message, last: Message) -> Message | None:
    """Word that an alert stands."""
    if not (draft.passed and "final" in draft.subscription.also and _is_surer(draft, last)):
        return None
    return draft.model_copy(update={"type": "final", "references": chain(last)})


def _as_below(draft: Message, last: Message | None, was_felt: Callable[[], bool]) -> Message | None:
    assert draft.map
    is_settled = draft.map.final and not draft.map.stations_provisional
    if not (is_settled and "below" in draft.subscription.also):
        return None
    told = last.map if last and last.type == "below" else None
    is_news = told is None or (draft.map.stations_used > 0 and not told.stations_used)
    return draft.model_copy(update={"type": "below"}) if is_news and was_felt() else None


def _is_surer(draft: Message, last: Message) -> bool:
    """Whether the map is final or reviewed, and settles something that the last message left."""

    def settled(message: Message) -> tuple[bool, ...]:
        source = message.map
        assert source
        is_measured = source.stations_used > 0
        is_whole = is_measured and not source.stations_provisional
        is_supported = not any(place.held for place in message.outcome.places)
        if not (source.final or source.reviewed):
            return (False,) * 5
        return source.final, source.reviewed, is_measured, is_whole, is_supported

    return any(now > before for now, before in zip(settled(draft), settled(last), strict=True))
