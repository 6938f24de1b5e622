"""Subscriptions, and the messages that were sent for them."""

from typing import Any, Literal

from pydantic import ConfigDict, Field, ValidationInfo, field_validator

from alpshake.alerts.message import MessageType
from alpshake.alerts.subscription import Area, Extra, Terms
from alpshake.event import UtcTime
from alpshake.impact.facility import Facility, Level, Threshold, WithMeasure
from alpshake.measures import Measure
from alpshake.places.account import ColumnAccount
from alpshake.places.thresholds import parse_threshold
from alpshake.translatable import Language
from alpshake.values import Value

DeliveryState = Literal["pending", "delivered", "failed"]

_EXAMPLE: dict[str, Any] = {
    "name": "Zeuzier dam",
    "measure": "drs_3",
    "threshold": 2,
    "probability": 0.2,
    "sites": [{"name": "Zeuzier", "lon": 7.433, "lat": 46.347}],
}


class SubscriptionRequest(Terms):
    """Give one of `sites`, `area`, `region` and `facilities`; and a `threshold` or `levels`."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    threshold: Threshold | None = Field(None, description="In the measure's unit.")  # type: ignore[assignment]
    region: str | None = Field(
        None, max_length=100, description="A canton, a municipality or an installed region."
    )
    facilities: str | dict[str, Any] | None = Field(
        None, description="The text of a CSV or GeoJSON file, or a GeoJSON object."
    )

    @field_validator("threshold", mode="before")
    @classmethod
    def _with_unit_or_numeral(cls, threshold: object, earlier: ValidationInfo) -> object:
        if isinstance(threshold, str) and "measure" in earlier.data:
            return parse_threshold(threshold, Measure.parse(earlier.data["measure"]))
        return threshold


class SubscriptionSummary(WithMeasure):
    id: str
    name: str
    unit: str
    threshold: float
    probability: float
    site_count: int = Field(description="0 for an area.")
    channels: list[str]
    drills: bool
    public: bool
    created: UtcTime
    active: bool = Field(description="False after its webhook answered 410. A PUT revives it.")
    problem: str = Field(description="Why it has ended, or could not be checked against a map.")


class SubscriptionDetail(SubscriptionSummary):
    sites: list[Facility]
    area: Area | None
    webhook: str | None
    notify: list[str]
    severity: str
    levels: list[Level] = []
    language: Language | None = None
    also: list[Extra] = Field(description="The further kinds of message that it gets.")
    link: str | None = Field(description="Of the owner's page. Null for an area, or if revoked.")
    warnings: list[str]
    columns: ColumnAccount | None = Field(
        None, description="What was made of the columns of `facilities`, if this request gave any."
    )


class NewSubscription(SubscriptionDetail):
    secret: str = Field(description="Verifies the webhook's signatures. It is shown only now.")


class SubscriptionList(Value):
    items: list[SubscriptionSummary]


class DeliveryStatus(Value):
    channel: str
    state: DeliveryState
    attempts: int
    delivered: UtcTime | None
    error: str


class SentAlert(Value):
    id: str
    event_id: str | None
    created: UtcTime
    type: MessageType
    exercise: bool
    map_version: int | None
    headline: str = Field(description="Without the token, a private one's names no place.")
    subscription: str | None = Field(description="Its name; without the token, null if private.")
    state: DeliveryState | Literal["published"] = Field(
        description="The worst of its deliveries; `published` if it goes to the feed alone."
    )
    attempts: int
    delivered: UtcTime | None
    deliveries: list[DeliveryStatus] = Field(description="Empty without the token.")


class SentAlertList(Value):
    items: list[SentAlert]
