"""Whether an earthquake is news, or only fills the archive."""

from datetime import datetime, timedelta

from alpshake.event import Event
from alpshake.settings.alerts import AlertSettings


def reason_not_to_alert(
    origin: Event, first_received: datetime, now: datetime, settings: AlertSettings
) -> str | None:
    """Why this origin raises no alert, or None if it may.

    Its age counts at its first arrival, so that a slow service or a late revision loses no alert.
    A drill may have any date, since its messages say that nothing has shaken.
    """
    if origin.kind != "real":
        return None
    hour, limit_hours = timedelta(hours=1), settings.max_origin_age_hours
    stated = f"its origin time, {origin.time:%Y-%m-%d %H:%M} UTC,"
    if (first_received - origin.time) / hour > limit_hours:
        cause = f"was over {limit_hours:g} h past when it first arrived"
    elif (origin.time - now) / hour > limit_hours:
        cause = f"is over {limit_hours:g} h in the future"
    else:
        return None
    return f"{stated} {cause} (the setting alerts.max_origin_age_hours)"
