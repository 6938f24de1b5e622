"""An earthquake's origin, as an agency reported it."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from alpshake.event_ids import safe_id_of
from alpshake.notices import Notice, WithNotices

EventKind = Literal["real", "scenario", "simulated"]

HIGHEST_GROUND_KM = 5.0  # above the Alps, and above all but a few summits elsewhere
MAX_NOTICES = 20
_MAX_TEXT = 500


def _as_utc(time: datetime) -> datetime:
    try:
        return time.replace(tzinfo=UTC) if time.tzinfo is None else time.astimezone(UTC)
    except OverflowError:
        raise ValueError("the time is out of range") from None


def _printable(text: str) -> str:
    # XML cannot carry control characters, nor PostgreSQL a NUL.
    return "".join(c if c.isprintable() else " " for c in text).strip()


def _as_text(notice: Notice) -> Notice:
    """It may come from a user's file, so it is held to the limits of their other text."""
    if len(notice) > _MAX_TEXT:
        raise ValueError(f"a notice must have at most {_MAX_TEXT} characters")
    if notice.isprintable():
        return notice
    texts = {name: _printable(one) for name, one in notice.details.items() if isinstance(one, str)}
    return Notice(notice.kind, **{**notice.details, **texts})


UtcTime = Annotated[datetime, AfterValidator(_as_utc)]
Text = Annotated[str, Field(max_length=_MAX_TEXT), AfterValidator(_printable)]
TextNotice = Annotated[Notice, AfterValidator(_as_text)]


class Event(WithNotices):
    """One origin and magnitude. Depth is as reported: negative above sea level."""

    id: Annotated[Text, Field(min_length=1)]
    time: UtcTime
    lon: float = Field(ge=-180, le=180)
    lat: float = Field(ge=-90, le=90)
    depth_km: float = Field(ge=-10, le=800)
    magnitude: float = Field(ge=-2, le=10)
    magnitude_type: Text = ""
    strike_deg: float | None = Field(default=None, ge=-360, le=360)
    dip_deg: float | None = Field(default=None, gt=0, le=90)
    rake_deg: float | None = Field(default=None, ge=-360, le=360)
    either_plane: bool = False  # the fault is as likely the auxiliary plane of those three angles
    place: Text = ""
    agency: Text = ""
    event_type: Text = "earthquake"  # QuakeML's words; "not existing" withdraws it
    kind: EventKind = "real"
    updated: UtcTime | None = None  # when the agency issued this origin; orders revisions
    # What its reader corrected or doubted. Every map of this origin repeats them.
    notices: tuple[TextNotice, ...] = Field(default=(), max_length=MAX_NOTICES)

    @property
    def safe_id(self) -> str:
        """The id's short form, safe in a URL and as a file name.

        Agencies change the leading parts of an id (`smi:ch.ethz.sed/sc25a/Event/2026errxzt`).
        """
        return safe_id_of(self.id)

    def has_id(self, text: str) -> bool:
        """Whether `text` is the id, in full or in its short form."""
        return text.strip() in (self.id, self.safe_id)
