"""`alpshake submit`: hand an event to a running service."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.settings import Settings
from alpshake.settings.loading import load_settings
from alpshake_services.cli.changing import (
    DryRun,
    IfUnchanged,
    Reason,
    Terms,
    change,
    warn_of_others,
)
from alpshake_services.cli.operations.submit_archive import submit_archive
from alpshake_services.cli.options import Config, Fdsn, SeedLink, Url
from alpshake_services.client import call
from alpshake_services.terminal.event_table import print_events
from alpshake_services.terminal.output import tell, warn


def command(
    event: Annotated[
        str,
        typer.Argument(
            metavar="EVENT",
            help="QuakeML, an event.xml, JSON, an FDSN event id, or one or many event folders.",
        ),
    ],
    data: Annotated[
        list[Path] | None,
        typer.Option("--data", metavar="PATH", help="Records, peaks or a rupture to send along."),
    ] = None,
    event_id: Annotated[
        str | None, typer.Option("--event-id", metavar="ID", help="Which event of a catalogue.")
    ] = None,
    fetch: Annotated[
        bool | None,
        typer.Option(
            "--fetch/--no-fetch",
            help="Whether the service fetches records. It does unless records or peaks are sent.",
            show_default=False,
        ),
    ] = None,
    current: Annotated[
        bool, typer.Option("--current", help="Take it even if a later origin was issued.")
    ] = False,
    scenario: Annotated[
        bool,
        typer.Option("--scenario", help="A what-if calculation, such as a historical earthquake."),
    ] = False,
    archive: Annotated[
        bool,
        typer.Option("--archive", help="Treat EVENT as a folder of event folders."),
    ] = False,
    reason: Reason = "",
    dry_run: DryRun = False,
    if_unchanged: IfUnchanged = None,
    fdsn: Fdsn = None,
    seedlink: SeedLink = None,
    url: Url = None,
    config: Config = None,
) -> None:
    """Hand an event to a running service, and return at once. Needs ALPSHAKE_API_TOKEN."""
    from alpshake.intake.archive import is_archive
    from alpshake.intake.inputs import is_event_id, read_origin

    settings = load_settings(config, url=url, fdsn_url=fdsn)
    if seedlink:
        warn("--seedlink is not used here: the service takes records from its own SeedLink server")
    options = {"current": current, "scenario": scenario} | (
        {} if fetch is None else {"fetch": fetch}
    )
    terms = Terms(reason, dry_run, if_unchanged)
    if archive or (event_id is None and is_archive(Path(event))):
        if data or event_id:
            raise InputError(f"{event}: an archive takes neither --data nor --event-id")
        if dry_run or if_unchanged:
            raise InputError(f"{event}: --dry-run and --if-unchanged are for a single event")
        archived = {"source": "archive", "fetch": False} | options
        submit_archive(
            Path(event),
            lambda folder, note: _send(*read_origin(folder, None), settings, terms, archived, note)[
                1
            ],
        )
        return
    own: list[Path] = []
    if is_event_id(event):
        origin = _fetch_origin(event, settings)
    else:
        origin, own = read_origin(Path(event), event_id)
    origin, accepted = _send(origin, own, settings, terms, options, warn, data or ())
    print_events([accepted])
    if accepted["outcome"] != "unchanged":
        warn_of_others(settings, accepted["id"])
    kept = Event.model_validate(accepted["origin"])
    is_earlier = origin.updated and kept.updated and origin.updated < kept.updated
    if is_earlier and kept.safe_id == origin.safe_id:
        warn("the service keeps a later origin; to go back to this one, add --current")
    elif accepted["outcome"] == "noted":
        warn("the service keeps its origin, which is the same, newer or from a preferred source")
    if accepted["status"] == "withdrawn" and origin.event_type != "not existing":
        warn("it stays withdrawn, and gets no map, until `alpshake event reinstate`")
    elif reason := accepted["no_alert_reason"]:
        warn(f"it raises no alert: {reason}")
        tell("It is mapped as a real earthquake. For a what-if calculation, add --scenario.")
    if scenario and kept.kind != "scenario":
        warn("its data is simulated, so it is marked as simulated, and not as a scenario")
    elif scenario and accepted["id"] != kept.safe_id:
        warn(f"the service has another event {kept.safe_id}, which stays as it is")
    tell(f"{settings.service_url}/events/{accepted['id']}")


def _send(
    origin: Event,
    paths: list[Path],
    settings: Settings,
    terms: Terms,
    options: Mapping[str, object],
    warn: Callable[[str], None],
    data: Sequence[Path] = (),
) -> tuple[Event, Any]:
    """The origin as it was sent, and the service's answer."""
    from alpshake.intake.event_data import read_paths

    given = read_paths(origin, paths, settings, warn, data=data)
    form = [("event", ("event.json", given.event.model_dump_json().encode()))]
    form += [("data", (Path(file.name).name, file.read())) for file in given.files]
    accepted = change(settings, terms, "POST", "/v1/events", params=dict(options), files=form)
    if given.attachments.felt_reports:
        for one in call(settings, "GET", f"/v1/events/{accepted['id']}/felt")["items"]:
            if count := one["replaced"]:
                warn(f"later files replace {count} felt reports of {one['file'] or 'earlier ones'}")
    return given.event, accepted


def _fetch_origin(event_id: str, settings: Settings) -> Event:
    """From the event service that is named here, or else from those that the service follows."""
    from alpshake.fdsn.client import FdsnError, host_of
    from alpshake.fdsn.events import fetch_event

    urls = [settings.fdsn_url] if settings.fdsn_url else _followed_services(settings)
    answers = []
    for url in urls:
        try:
            if origin := fetch_event(url, event_id, settings):
                return origin
            answers.append(f"{host_of(url)} has no such event")
        except FdsnError as error:
            answers.append(error.detail)
    cause = "; ".join(answers) or "the service follows no FDSN service; name one with --fdsn"
    raise InputError(f"{event_id}: no such file or folder, and as an event id: {cause}")


def _followed_services(settings: Settings) -> list[str]:
    feeds = call(settings, "GET", "/v1/status")["feeds"]
    return [feed["url"] for feed in feeds if feed["name"].startswith("fdsn:")]
