"""Whether an earthquake is news, or only fills the archive."""

from datetime import datetime, timedelta

from alpshake.event import Event
from alpshake.notices import Notice, NoticeKind
from alpshake.settings.alerts import AlertSettings

# Reprocessing last year's earthquakes must not alert those who, or sites that, have come since.
STILL_NEWS = timedelta(days=1)


def reason_not_to_alert(
    origin: Event,
    first_received: datetime,
    now: datetime,
    settings: AlertSettings,
    *,
    archived: bool = False,
) -> Notice | None:
    """Why this origin raises no alert, or None if it may.

    Its age counts at its first arrival, so that a slow service or a late revision loses no alert.
    A drill may have any date, since its messages say that nothing has shaken.
    """
    if archived:
        return Notice(NoticeKind.FROM_AN_ARCHIVE)
    if origin.kind != "real":
        return None
    hour, limit_hours = timedelta(hours=1), settings.max_origin_age_hours
    if (first_received - origin.time) / hour > limit_hours:
        kind = NoticeKind.TOO_OLD_TO_ALERT
    elif (origin.time - now) / hour > limit_hours:
        kind = NoticeKind.TOO_EARLY_TO_ALERT
    else:
        return None
    return Notice(kind, time=f"{origin.time:%Y-%m-%d %H:%M}", hours=limit_hours)
