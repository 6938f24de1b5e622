"""Why a station or a channel is left out: a kind, which decides, and a detail, which explains."""

from enum import StrEnum
from typing import Any, Self

from pydantic import computed_field, model_validator
from pydantic_core import core_schema

from alpshake.translatable import N_
from alpshake.values import Value


class RejectionKind(StrEnum):
    """The values are released: they open each `reason`, and are the keys of the counts."""

    # A request failed.
    UNREACHABLE = N_("unreachable")
    TIMEOUT = N_("timeout")
    UNAVAILABLE = N_("unavailable")  # 429, or the server's own error
    BAD_REPLY = N_("bad reply")
    TOO_LARGE = N_("too large")
    RESTRICTED = N_("restricted")
    REFUSED = N_("refused")
    # Something is missing.
    NO_DATA = N_("no data")
    NO_RESPONSE = N_("no response")
    NO_METADATA = N_("no metadata")
    NO_COORDINATES = N_("no coordinates")
    NO_HORIZONTALS = N_("no horizontals")
    NO_VERTICAL = N_("no vertical")
    LONE_HORIZONTAL = N_("lone horizontal")
    UNREADABLE = N_("unreadable")
    PROCESSING_FAILED = N_("processing failed")
    TRUNCATED = N_("truncated")
    GAP = N_("gap")
    # The instrument, or what is said of it.
    EPOCHS = N_("epochs")
    RESPONSE = N_("response")
    GAIN = N_("gain")
    UNITS = N_("units")
    ORIENTATION = N_("orientation")
    SAMPLE_RATE = N_("sample rate")
    BOREHOLE = N_("borehole")
    STRUCTURE = N_("structure")
    # The record.
    CLIPPED = N_("clipped")
    MAY_BE_CLIPPED = N_("may be clipped")
    CLOCK = N_("clock")
    DEAD = N_("dead")
    NOISE = N_("noise")
    SPIKE = N_("spike")
    IMPLAUSIBLE = N_("implausible")
    MIS_SCALED = N_("mis-scaled")
    SENSORS_DISAGREE = N_("sensors disagree")
    SECOND_EARTHQUAKE = N_("second earthquake")
    # Another agency's peaks.
    DISCARDED = N_("discarded")
    FLAGGED = N_("flagged")
    INVALID_AMPLITUDE = N_("invalid amplitude")
    IMPOSSIBLE_AMPLITUDE = N_("impossible amplitude")
    # The map's own choice.
    EXCLUDED = N_("excluded")
    TOO_FAR = N_("too far")
    TOO_MANY = N_("too many")
    DUPLICATE = N_("duplicate")
    TWIN = N_("twin")  # a duplicate under another name, which is its detail
    OUTLIER = N_("outlier")
    OTHER = N_("other")  # a stored reason that this release does not know


FAILED_REQUESTS = frozenset(
    {
        RejectionKind.UNREACHABLE,
        RejectionKind.TIMEOUT,
        RejectionKind.UNAVAILABLE,
        RejectionKind.BAD_REPLY,
        RejectionKind.TOO_LARGE,
        RejectionKind.RESTRICTED,
        RejectionKind.REFUSED,
    }
)
CURED_BY_LATER_DATA = frozenset({RejectionKind.NO_DATA, RejectionKind.TRUNCATED, RejectionKind.GAP})

_OPENINGS = {kind: f"{kind}: " for kind in RejectionKind} | {
    RejectionKind.TWIN: "duplicate: the same instrument as ",
    RejectionKind.OTHER: "",
}


class Rejection(str):
    """As text it is the released `reason`, such as "clipped: HHE at 99% of full scale"."""

    kind: RejectionKind | None  # None only in NOT_REJECTED, which is empty and so false
    detail: str

    def __new__(cls, kind: RejectionKind | None, detail: str) -> Self:
        self = super().__new__(cls, _OPENINGS[kind] + detail if kind else "")
        self.kind, self.detail = kind, detail
        return self

    @staticmethod
    def read(reason: object) -> "Rejection":
        """Text that comes with no kind is of the kind `OTHER`, whatever it says."""
        if isinstance(reason, Rejection):
            return reason
        if not isinstance(reason, str):
            raise ValueError("a reason must be text")
        return Rejection(RejectionKind.OTHER, reason) if reason else NOT_REJECTED

    @property
    def category(self) -> str:
        """What it is counted under."""
        return str(RejectionKind.DUPLICATE if self.kind is RejectionKind.TWIN else self.kind or "")

    def adding(self, words: str) -> "Rejection":
        """The same kind, with more said after its detail."""
        return Rejection(self.kind, self.detail + words)

    def __reduce__(self) -> tuple[Any, ...]:
        return Rejection, (self.kind, self.detail)

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> core_schema.CoreSchema:
        text = core_schema.str_schema()
        return core_schema.no_info_plain_validator_function(
            cls.read,
            json_schema_input_schema=text,
            serialization=core_schema.plain_serializer_function_ser_schema(str, return_schema=text),
        )


NOT_REJECTED = Rejection(None, "")


class Rejectable(Value):
    """What is stored or sent with a `reason`. Its kind and detail go with it."""

    reason: Rejection = NOT_REJECTED

    @computed_field(description="The kind of `reason`; later releases add kinds.")  # type: ignore[prop-decorator]
    @property
    def rejection_kind(self) -> str | None:
        return Rejection.read(self.reason).kind

    @computed_field(description="What `reason` says beside its kind.")  # type: ignore[prop-decorator]
    @property
    def rejection_detail(self) -> str:
        return Rejection.read(self.reason).detail

    @model_validator(mode="before")
    @classmethod
    def _from_kind(cls, stored: object) -> object:
        if not isinstance(stored, dict) or (kind := stored.get("rejection_kind")) not in _OPENINGS:
            return stored
        rejection = Rejection(RejectionKind(kind), stored.get("rejection_detail", ""))
        return stored | {"reason": rejection} if rejection == stored.get("reason") else stored


class Rejected(Exception):
    """Ends the work on a channel or a sensor."""

    def __init__(self, kind: RejectionKind, detail: str) -> None:
        super().__init__(kind, detail)
        self.rejection = Rejection(kind, detail)

    def __str__(self) -> str:
        return str(self.rejection)
