"""Whether an earthquake is news, or only fills the archive."""

from datetime import datetime, timedelta

from alpshake.event import Event
from alpshake.settings.alerts import AlertSettings
from alpshake.translatable import N_

# Reprocessing last year's earthquakes must not alert those who, or sites that, have come since.
STILL_NEWS = timedelta(days=1)

TOO_OLD = N_(
    "its origin time, {time} UTC, was over {hours} h past when it first arrived "
    "(the setting alerts.max_origin_age_hours)"
)
IN_THE_FUTURE = N_(
    "its origin time, {time} UTC, is over {hours} h in the future "
    "(the setting alerts.max_origin_age_hours)"
)
FROM_AN_ARCHIVE = N_("it was handed in with an archive")


def reason_not_to_alert(
    origin: Event,
    first_received: datetime,
    now: datetime,
    settings: AlertSettings,
    *,
    archived: bool = False,
) -> str | None:
    """Why this origin raises no alert, or None if it may.

    Its age counts at its first arrival, so that a slow service or a late revision loses no alert.
    A drill may have any date, since its messages say that nothing has shaken.
    """
    if archived:
        return FROM_AN_ARCHIVE
    if origin.kind != "real":
        return None
    hour, limit_hours = timedelta(hours=1), settings.max_origin_age_hours
    if (first_received - origin.time) / hour > limit_hours:
        template = TOO_OLD
    elif (origin.time - now) / hour > limit_hours:
        template = IN_THE_FUTURE
    else:
        return None
    return template.format(time=f"{origin.time:%Y-%m-%d %H:%M}", hours=f"{limit_hours:g}")
