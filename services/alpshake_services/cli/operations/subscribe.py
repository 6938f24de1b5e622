"""`alpshake subscribe`: the alert rules of a running service."""

import re
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import quote

import typer

from alpshake.errors import InputError
from alpshake.settings import Settings
from alpshake.settings.loading import load_settings
from alpshake.text.decoding import read_bytes
from alpshake.text.numbers import to_number
from alpshake_services.cli.changing import Reason
from alpshake_services.cli.options import (
    ComponentOption,
    Config,
    Damping,
    LanguageOption,
    Thresholds,
    Url,
    fraction,
)
from alpshake_services.client import call
from alpshake_services.terminal.output import print_table, tell, warn

if TYPE_CHECKING:
    from alpshake.measures import Measure

_ROUTE = "/v1/subscriptions"
_TEST_WAIT_S = 30
_NONE = "none"

Id = Annotated[str, typer.Argument(metavar="ID", help="The subscription's id.")]

command = typer.Typer(
    help="Get a message when shaking at your sites probably passed a threshold.",
    no_args_is_help=True,
)


@command.command()
def add(
    name: Annotated[
        str | None, typer.Argument(help="What the messages call this subscription.")
    ] = None,
    measure: Annotated[
        str | None, typer.Option(help="Such as pga, intensity, psa_1 or drs_3.")
    ] = None,
    damping: Damping = None,
    component: ComponentOption = None,
    threshold: Thresholds = None,
    probability: Annotated[
        str | None, typer.Option(help="The chance of passing it, as 20% or 0.2; by default 50%.")
    ] = None,
    facilities: Annotated[
        Path | None, typer.Option(metavar="FILE", help="CSV, Excel, ODS or GeoJSON.")
    ] = None,
    site: Annotated[
        list[str] | None,
        typer.Option(metavar="LON,LAT[,NAME]", help="In degrees or Swiss metres. May be repeated."),
    ] = None,
    box: Annotated[str | None, typer.Option(metavar="W,S,E,N", help="An area, in degrees.")] = None,
    region: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A canton, a municipality or an installed region."),
    ] = None,
    webhook: Annotated[
        str | None, typer.Option(metavar="URL", help="Receives signed JSON; none removes it.")
    ] = None,
    notify: Annotated[
        list[str] | None,
        typer.Option(metavar="URL", help="Mail or chat, as an apprise URL; or none."),
    ] = None,
    drills: Annotated[bool | None, typer.Option(help="Also send exercises.")] = None,
    public: Annotated[
        bool | None, typer.Option(help="Show the messages and their sites in the open feed.")
    ] = None,
    severity: Annotated[
        str | None, typer.Option(help="For CAP: Extreme, Severe, Moderate or Minor.")
    ] = None,
    language: LanguageOption = None,
    also: Annotated[
        str | None,
        typer.Option(metavar="KINDS", help="Any of final, below and outage, with commas; or none."),
    ] = None,
    replace: Annotated[
        str | None, typer.Option(metavar="ID", help="Change this one. What is not given stays.")
    ] = None,
    reason: Reason = "",
    url: Url = None,
    config: Config = None,
) -> None:
    """Subscribe, and print the secret that verifies the webhook's signatures."""
    from alpshake.alerts.subscription import Terms
    from alpshake.measures import Measure

    settings = load_settings(config, url=url)
    before = call(settings, "GET", _path(replace)) if replace else {}
    name, measure = name or before.get("name"), measure or before.get("measure")
    if not (name and measure):
        raise InputError("give the subscription's name and --measure")
    measured = Measure.parse(measure)
    body = {key: before[key] for key in Terms.model_fields if key in before}
    body |= _levels(threshold or (), measured, before)
    ways = sum(map(bool, (facilities, site, box, region)))
    if ways > 1 or not (ways or replace):
        raise InputError("give one of --facilities, --site, --box and --region")
    if ways:
        places = (
            {"region": region}
            if region
            else _places(name, facilities, site, box, measured, settings.encoding)
        )
        body |= {"sites": [], "area": None} | places
    else:
        _check_kept_sites(before, measured)
    given = {
        "name": name,
        "measure": measure,
        "damping": damping,
        "component": component,
        "probability": probability and fraction(probability),
        "notify": [target for target in notify if target.lower() != _NONE] if notify else None,
        "drills": drills,
        "public": public,
        "severity": severity and severity.capitalize(),
        "language": language,
        "also": also and [kind for kind in re.split(r"[\s,]+", also.lower()) if kind != _NONE],
    }
    body |= {key: value for key, value in given.items() if value is not None}
    if webhook is not None:
        body["webhook"] = None if webhook.lower() == _NONE else webhook
    method, path = ("PUT", _path(replace)) if replace else ("POST", _ROUTE)
    made = call(settings, method, path, json=body, params={"reason": reason})
    for warning in made["warnings"]:
        warn(warning)
    columns = ["id", "name", "measure", "threshold", "unit", "probability", "site_count"]
    _print([made], columns if replace else [*columns, "secret"])
    if made["link"]:
        tell(f"The owner's page, which needs no token: {made['link']}")
    if webhook and not replace:
        tell("Give the secret to the webhook's receiver. It is not shown again.")


@command.command("list")
def list_subscriptions(url: Url = None, config: Config = None) -> None:
    """Show every subscription, without its secrets."""
    found = call(load_settings(config, url=url), "GET", _ROUTE)["items"]
    rule = ["id", "name", "measure", "threshold", "unit", "probability", "site_count"]
    _print(
        [each | {"channels": " ".join(each["channels"])} for each in found],
        [*rule, "channels", "drills", "public", "active", "problem", "damping", "component"],
    )


@command.command()
def messages(subscription: Id, url: Url = None, config: Config = None) -> None:
    """Show what a subscription was sent, and how each delivery went."""
    feed_only = [{"channel": "feed", "error": ""}]
    sent = _sent(load_settings(config, url=url), subscription)
    _print(
        [message | each for message in sent for each in message["deliveries"] or feed_only],
        ["id", "created", "event_id", "type", "channel", "state", "attempts", "error", "headline"],
    )


@command.command()
def test(subscription: Id, reason: Reason = "", url: Url = None, config: Config = None) -> None:
    """Send a test message, and wait for its first try. Exits with 1 unless it was delivered."""
    settings = load_settings(config, url=url)
    message = call(settings, "POST", f"{_path(subscription)}/test", params={"reason": reason})
    deadline = time.monotonic() + _TEST_WAIT_S
    while any(d["state"] == "pending" and not d["error"] for d in message["deliveries"]):
        if time.monotonic() > deadline:
            warn("it is still queued: does a worker serve the alerts queue? See `alpshake doctor`")
            break
        time.sleep(0.25)
        message = next(m for m in _sent(settings, subscription) if m["id"] == message["id"])
    _print(message["deliveries"], ["channel", "state", "error"])
    if message["state"] in ("pending", "failed"):
        raise typer.Exit(1)


@command.command()
def link(
    subscription: Id,
    renew: Annotated[
        bool, typer.Option("--renew", help="Replace the address by a new one.")
    ] = False,
    revoke: Annotated[bool, typer.Option("--revoke", help="Disable the address.")] = False,
    reason: Reason = "",
    url: Url = None,
    config: Config = None,
) -> None:
    """Print the address of the owner's page. Whoever has it can see this subscription's sites."""
    settings = load_settings(config, url=url)
    if renew and revoke:
        raise InputError("give --renew or --revoke, not both")
    if renew or revoke:
        method = "POST" if renew else "DELETE"
        call(settings, method, f"{_path(subscription)}/link", params={"reason": reason})
    if address := call(settings, "GET", _path(subscription))["link"]:
        print(address)
    else:
        tell("It has no page: its link is revoked, or it is for an area.")


@command.command()
def remove(subscription: Id, reason: Reason = "", url: Url = None, config: Config = None) -> None:
    """Unsubscribe. Messages that still wait are not sent."""
    call(load_settings(config, url=url), "DELETE", _path(subscription), params={"reason": reason})
    tell(f"Removed {subscription}.")


def _levels(texts: Sequence[str], measure: "Measure", before: dict[str, Any]) -> dict[str, object]:
    """Nothing, if those that the subscription has still hold."""
    from alpshake.impact.facility import ONLY_LEVEL
    from alpshake.impact.facility_list import parse_levels

    try:
        levels = parse_levels(texts, measure)
    except InputError as error:
        raise InputError(f"--{error}") from None
    if levels:
        is_lone = [one.name for one in levels] == [ONLY_LEVEL]
        named = [] if is_lone else [one.model_dump() for one in levels]
        return {"threshold": levels[0].threshold, "levels": named}
    if not before:
        raise InputError("give --threshold, which holds where a facility has none of its own")
    if _is_other_kind(before, measure):
        raise InputError(f"give --threshold too: the earlier one is for {before['measure']}")
    return {}


def _check_kept_sites(before: dict[str, Any], measure: "Measure") -> None:
    """A threshold in cm must not become one in cm/s²."""
    for one in before["sites"] if _is_other_kind(before, measure) else ():
        if (one["threshold"] or one["levels"]) and not one["measure"]:
            raise InputError(
                f"give --facilities too: {one['name']} has thresholds for {before['measure']}"
            )


def _is_other_kind(before: dict[str, Any], measure: "Measure") -> bool:
    return measure.parse(before["measure"]).kind != measure.kind


def _places(
    name: str,
    facilities: Path | None,
    sites: list[str] | None,
    box: str | None,
    measure: "Measure",
    encoding: str,
) -> dict[str, object]:
    if facilities:
        from alpshake.alerts.facilities import MAX_FACILITY_BYTES, parse_facilities

        content = read_bytes(facilities, MAX_FACILITY_BYTES)
        found = parse_facilities(content, str(facilities), measure, encoding)
        if found.reading:
            found.reading.report(tell, warn)
        if found.area:
            return {"area": found.area.model_dump()}
        return {
            "sites": [
                site.model_dump(exclude_defaults=True) | {"name": site.name} for site in found.sites
            ]
        }
    if box:
        west, south, east, north = _numbers(box.split(","), 4, f"--box {box}: write W,S,E,N")
        if west >= east or south >= north:
            raise InputError(f"--box {box}: west must be less than east, and south than north")
        ring = [(west, south), (east, south), (east, north), (west, north), (west, south)]
        return {"area": {"type": "Polygon", "coordinates": [ring]}}
    return {"sites": [_site(text, name) for text in sites or ()]}


def _site(text: str, default_name: str) -> dict[str, object]:
    from alpshake.places.coordinates import parse_coordinate, position_in_degrees

    parts = text.split(",", 2)
    usage = f"--site {text}: write LON,LAT or LON,LAT,NAME, with decimal points"
    first, second = map(parse_coordinate, [*parts, ""][:2], ("EW", "NS"))
    if first is None or second is None:
        raise InputError(usage)
    name = parts[2] if len(parts) > 2 else default_name
    if re.fullmatch(r"\s*\d+,\d+(,.*)?", name) and "." not in parts[0]:
        raise InputError(usage)  # 7,43,46,35
    lon, lat = position_in_degrees(first, second, f"--site {text}")
    return {"name": name, "lon": lon, "lat": lat}


def _numbers(parts: list[str], count: int, usage: str) -> list[float]:
    numbers = [number for number in map(to_number, parts) if number is not None]
    if len(parts) != count or len(numbers) != count:
        raise InputError(usage)
    return numbers


def _path(subscription: str) -> str:
    return f"{_ROUTE}/{quote(subscription, safe='')}"


def _sent(settings: Settings, subscription: str) -> list[dict[str, Any]]:
    return list(call(settings, "GET", f"{_path(subscription)}/alerts")["items"])


def _print(items: list[dict[str, Any]], columns: list[str]) -> None:
    print_table(columns, [[item[column] for column in columns] for item in items])
