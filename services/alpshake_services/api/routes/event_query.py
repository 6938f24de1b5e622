"""The filters of the event list, named as in the FDSN event service."""

import re
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from alpshake.event import EventKind, Text, UtcTime
from alpshake.geodesy import KM_PER_DEGREE
from alpshake.store.views import EventFilter, EventOrder, Status

_SHORT_NAMES = {
    "start": "starttime",
    "end": "endtime",
    "minlat": "minlatitude",
    "maxlat": "maxlatitude",
    "minlon": "minlongitude",
    "maxlon": "maxlongitude",
    "lat": "latitude",
    "lon": "longitude",
    "minmag": "minmagnitude",
    "maxmag": "maxmagnitude",
    "magtype": "magnitudetype",
}


def _split(values: list[str]) -> list[str]:
    return [part.strip() for value in values for part in value.split(",")]


def _not_a_bare_date(value: object) -> object:
    if isinstance(value, str) and re.fullmatch(r"\d{4}|\d{6}|\d{8}", value.strip()):
        raise ValueError("write a date as 2024-05-04")  # else it is read as seconds since 1970
    return value


Time = Annotated[UtcTime | None, BeforeValidator(_not_a_bare_date)]
Latitude = Annotated[float | None, Field(ge=-90, le=90)]
Longitude = Annotated[float | None, Field(ge=-180, le=180)]
Radius = Annotated[float | None, Field(ge=0, le=180, description="In degrees.")]


class EventQuery(BaseModel):
    # A misspelt filter that was ignored would look like an answer.
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    eventid: Text | None = Field(None, description="Any source's id, also in full.")
    starttime: Time = None
    endtime: Time = None
    updatedafter: Time = None
    minmagnitude: float | None = None
    maxmagnitude: float | None = None
    magnitudetype: Text | None = Field(None, description="That of the preferred magnitude.")
    mindepth: float | None = None
    maxdepth: float | None = None
    minlatitude: Latitude = None
    maxlatitude: Latitude = None
    minlongitude: Longitude = None
    maxlongitude: Longitude = None
    latitude: Latitude = None
    longitude: Longitude = None
    minradius: Radius = None
    maxradius: Radius = None
    eventtype: Annotated[list[Text], BeforeValidator(_split)] = Field(
        [], max_length=100, description="QuakeML's words, or `*` for all."
    )
    contributor: Text | None = Field(None, description="The agency of the preferred origin.")
    status: Annotated[list[Status], BeforeValidator(_split)] = []
    kind: Annotated[list[EventKind], BeforeValidator(_split)] = []
    orderby: EventOrder = "time"
    offset: int = Field(1, ge=1, le=10**9, description="The first event to give, counted from 1.")
    limit: int = Field(100, ge=1, le=1000)
    cursor: str | None = Field(None, max_length=500, description="From `next`.")

    @model_validator(mode="before")
    @classmethod
    def _long_names(cls, given: dict[str, Any]) -> dict[str, Any]:
        for short, name in _SHORT_NAMES.items():
            if short in given and given.get(name) not in (None, given[short]):
                raise ValueError(f"{short} and {name} are one filter, and were given two values")
        long = {name: value for name, value in given.items() if name not in _SHORT_NAMES}
        return long | {_SHORT_NAMES[name]: given[name] for name in _SHORT_NAMES if name in given}

    def as_filter(self) -> EventFilter:
        types = tuple(word.replace("_", " ") for word in self.eventtype)
        return EventFilter(
            event_id=self.eventid,
            start=self.starttime,
            end=self.endtime,
            updated_after=self.updatedafter,
            min_magnitude=self.minmagnitude,
            max_magnitude=self.maxmagnitude,
            min_depth_km=self.mindepth,
            max_depth_km=self.maxdepth,
            min_lat=self.minlatitude,
            max_lat=self.maxlatitude,
            min_lon=self.minlongitude,
            max_lon=self.maxlongitude,
            lon=self.longitude,
            lat=self.latitude,
            min_radius_km=None if self.minradius is None else self.minradius * KM_PER_DEGREE,
            max_radius_km=None if self.maxradius is None else self.maxradius * KM_PER_DEGREE,
            status=tuple(self.status),
            kind=tuple(self.kind),
            event_types=() if "*" in types else types,
            magnitude_type=self.magnitudetype,
            agency=self.contributor,
            order=self.orderby,
            skip=self.offset - 1,
        )
