"""Stations in one event, and across events. Amplitudes are keyed by measure, DRS included."""

from pydantic import ConfigDict, Field

from alpshake.event import Text, UtcTime
from alpshake.observations import Amplitudes, ChannelObservation
from alpshake.rejections import Rejectable, Rejection
from alpshake.store.views import Exclusion, StreamDelays
from alpshake.values import Value


class EventStation(Rejectable):
    """What a station saw, what the map expected there, and whether it took part."""

    station: str = Field(description="NET.STA")
    name: str
    lon: float | None
    lat: float | None
    repi_km: float | None = Field(description="From the epicentre.")
    rrup_km: float | None = Field(description="From the rupture.")
    distance_km: float | None = Field(description="`repi_km`; in `stations.csv` it is `rrup_km`.")
    vs30: float | None
    sensor: str
    basis: str = Field(description="`records` processed here, or another agency's `peaks`.")
    provider: str
    highpass_s: float | None
    used: bool
    provisional: bool = Field(description="Its values are from the first part of its record.")
    reason: Rejection = Field(description='"category: detail"; empty when the station is used.')
    notes: list[str]
    outliers: list[str] = Field(description="Measures that the map did not take from it.")
    observed: Amplitudes = Field(description="Usable ordinates, geometric mean of the horizontals.")
    unusable: Amplitudes = Field(description="Computed, but too noisy or from a rejected sensor.")
    noise: Amplitudes
    prior: Amplitudes = Field(description="The models' median.")
    prior_sigma: dict[str, float]
    predicted: Amplitudes = Field(description="The median here from all other stations.")
    predicted_sigma: dict[str, float]
    station_term: dict[str, float] = Field(description="ln of the station's own amplification.")


class EventStationDetail(EventStation):
    intensity_scale: str
    channels: list[ChannelObservation]
    traces_replaced: bool = Field(
        description="Its record was processed again since, and only the newest traces are kept."
    )


class EventStationList(Value):
    event_id: str
    version: int | None = Field(description="Null until there is a map.")
    units: dict[str, str]
    intensity_scale: str | None = Field(None, description="With its relation in brackets.")
    items: list[EventStation] = Field(description="Nearest first.")


class ResidualJump(Value):
    """A station that suddenly reads more or less than it used to, as after a wrong gain."""

    factor: float = Field(description="Its readings now over what its past leads one to expect.")
    since_event_id: str
    since: UtcTime


class StationHealth(Value):
    station: str
    lon: float | None
    lat: float | None
    events: int = Field(description="Events for which it was asked or sent data.")
    delivered: int
    delivery_rate: float | None = Field(description="Null if it was excluded from every event.")
    used: int
    median_delay_s: float | None = Field(
        description="From the end of a record to its first arrival."
    )
    rejections: dict[str, int] = Field(description="Events by category of reason.")
    site_term: float | None = Field(description="ln of the station's own amplification of PGV.")
    median_residual: float | None = Field(description="ln(observed / predicted from the others).")
    jump: ResidualJump | None
    excluded: bool
    last_event_id: str
    last_event_time: UtcTime
    last_reason: str
    last_rejection_kind: str | None = Field(description="The kind of `last_reason`.")


class StationHealthList(Value):
    events: int = Field(description="How many recent events were looked at.")
    simulated: bool = Field(description="They are simulated, as there are no real ones.")
    items: list[StationHealth]
    seedlink: StreamDelays | None = Field(None, description="Null without a SeedLink server.")


class StationEvent(Rejectable):
    event_id: str
    time: UtcTime
    used: bool
    reason: Rejection
    delay_s: float | None
    residual: float | None


class StationHistory(StationHealth):
    history: list[StationEvent] = Field(description="Oldest first.")


class NewExclusion(Value):
    model_config = ConfigDict(extra="forbid")  # a misspelt event_id would exclude it everywhere

    pattern: Text = Field(description="NET.STA[.LOC[.CHA]], with * and ?.", examples=["CH.SIOM"])
    reason: Text = ""
    event_id: Text | None = None


class ExclusionList(Value):
    items: list[Exclusion]
