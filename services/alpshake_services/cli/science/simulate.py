"""`alpshake simulate`: an event folder of made-up raw records."""

import math
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from alpshake.errors import InputError
from alpshake.limits import MAX_STATIONS
from alpshake_services.terminal.output import tell
from alpshake_services.terminal.progress import progress_display

_MW_RANGE = (1.0, 8.0)
_MAX_DEPTH_KM = 100.0


def command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder.")],
    event: Annotated[
        Path | None,
        typer.Argument(
            metavar="[EVENT]", help="An origin's file; else the 1946 Sierre earthquake."
        ),
    ] = None,
    magnitude: Annotated[float | None, typer.Option(metavar="MW", help="From 1 to 8.")] = None,
    lon: Annotated[float | None, typer.Option(min=-180, max=180)] = None,
    lat: Annotated[float | None, typer.Option(min=-85, max=85)] = None,
    depth: Annotated[float | None, typer.Option(metavar="KM", min=-5, max=_MAX_DEPTH_KM)] = None,
    time: Annotated[
        str | None, typer.Option(help="The origin time, ISO 8601; else an hour ago.")
    ] = None,
    stations: Annotated[int, typer.Option(min=1, max=MAX_STATIONS - 1)] = 100,
    radius: Annotated[
        float, typer.Option(metavar="KM", min=5, max=500, help="How far stations reach.")
    ] = 180,
    vs30: Annotated[
        float | None, typer.Option(min=100, max=3000, help="One Vs30 for all; else random.")
    ] = None,
    stress: Annotated[
        float, typer.Option(metavar="BAR", min=1, max=1000, help="The stress drop from Mw 5 up.")
    ] = 75,
    strike: Annotated[
        float | None,
        typer.Option(metavar="DEG", min=0, max=360, help="Makes the source a finite fault."),
    ] = None,
    dip: Annotated[float | None, typer.Option(metavar="DEG", min=10, max=90)] = None,
    length: Annotated[
        float | None,
        typer.Option(
            metavar="KM", min=1, max=500, help="The fault's; by default from the magnitude."
        ),
    ] = None,
    sampling_rate: Annotated[float, typer.Option(metavar="HZ", min=20, max=500)] = 100,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same counts.")] = 0,
) -> None:
    """Write raw counts, inventory and origin of a simulated earthquake (stochastic method)."""
    from alpshake.places.towns import describe_place
    from alpshake.settings import Settings
    from alpshake.simulation.folder import simulated_fault, write_simulated_event
    from alpshake.simulation.sierre import sierre_1946
    from alpshake.source.magnitude import moment_magnitude
    from alpshake.source.readers.events import read_event

    numbers = (magnitude, lon, lat, depth, radius, vs30, stress, sampling_rate, strike, dip, length)
    if any(number is not None and math.isnan(number) for number in numbers):
        raise InputError("nan is not a number to simulate with")
    when = _origin_time(time)
    origin = read_event(event) if event else sierre_1946(when)
    changes = {"magnitude": magnitude, "lon": lon, "lat": lat, "depth_km": depth}
    changes = {name: value for name, value in changes.items() if value is not None}
    mw = moment_magnitude(origin, Settings()).mw
    origin = origin.model_copy(update={"magnitude": mw, "time": when, **changes})
    if event or changes:
        place = f"{describe_place(origin.lon, origin.lat)} (simulated)"
        origin = origin.model_copy(update={"id": f"simulated-{when:%Y%m%d-%H%M%S}", "place": place})
    if not _MW_RANGE[0] <= origin.magnitude <= _MW_RANGE[1] or origin.depth_km > _MAX_DEPTH_KM:
        raise InputError(
            f"Mw {origin.magnitude:g} at {origin.depth_km:g} km depth cannot be simulated: "
            f"the limits are Mw {_MW_RANGE[0]:g} to {_MW_RANGE[1]:g}, down to {_MAX_DEPTH_KM:g} km"
        )
    strike = origin.strike_deg if strike is None else strike
    if strike is None and (dip or length):
        raise InputError("--dip and --length describe a fault, which needs --strike")
    fault = None if strike is None else simulated_fault(origin, strike, dip, length)
    with progress_display() as progress:
        write_simulated_event(
            origin,
            out,
            stations=stations,
            sampling_hz=sampling_rate,
            seed=seed,
            radius_km=radius,
            vs30=vs30,
            stress_bar=stress,
            fault=fault,
            progress=partial(progress, "Simulating records"),
        )
    tell(f"SIMULATED Mw {origin.magnitude:.1f}, {origin.place}: {stations} stations in {out}")


def _origin_time(text: str | None) -> datetime:
    if text is None:
        return datetime.now(UTC).replace(microsecond=0) - timedelta(hours=1)
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"--time {text!r}: write it as 2026-01-25T17:32:00Z") from None
    if not 1970 <= time.year <= 2100:
        raise InputError(f"--time {text!r}: the year must be from 1970 to 2100")
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
