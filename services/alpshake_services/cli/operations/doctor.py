"""`alpshake doctor`: what is wrong with this installation, and what to do about it."""

import sys
from typing import Annotated

import typer

from alpshake.settings.loading import load_settings
from alpshake_services.cli.options import Config, Home, Port, SeedLink, seedlink_table
from alpshake_services.doctor.finding import Finding
from alpshake_services.terminal.output import print_table, tell

_COLOURS = {"ok": "green", "warning": "yellow", "failed": "red"}


def command(
    port: Port = None,
    home: Home = None,
    fdsn: Annotated[
        str | None, typer.Option("--fdsn", metavar="URL", help="As given to `alpshake serve`.")
    ] = None,
    seedlink: SeedLink = None,
    alive: Annotated[
        str | None,
        typer.Option(
            metavar="PART",
            help="Only ask whether this machine runs the api, listener, records, maps or alerts.",
        ),
    ] = None,
    all_files: Annotated[
        bool, typer.Option("--all-files", help="Read every stored file, however long it takes.")
    ] = False,
    config: Config = None,
) -> None:
    """Check the settings and every outside service. Exits with 1 if something has failed."""
    settings = load_settings(
        config, port=port, home=home, fdsn_url=fdsn, seedlink=seedlink_table(seedlink)
    )
    if alive is not None:
        from alpshake_services.doctor.liveness import is_alive_here

        is_alive = is_alive_here(settings, alive)
        tell(f"{alive}: {'alive' if is_alive else 'no sign of life'}")
        raise typer.Exit(0 if is_alive else 1)

    from alpshake_services.doctor.examination import examine

    findings = []
    for finding in examine(settings, all_files=all_files):
        findings.append(finding)
        if sys.stdout.isatty():
            _show(finding)
    if not sys.stdout.isatty():
        rows = [(each.check, each.status, each.detail, each.fix) for each in findings]
        print_table(("check", "status", "detail", "fix"), rows)
    statuses: list[str] = [finding.status for finding in findings]
    tell(", ".join(f"{status}: {statuses.count(status)}" for status in _COLOURS))
    raise typer.Exit(1 if "failed" in statuses else 0)


def _show(finding: Finding) -> None:
    status = typer.style(f"{finding.status:8}", fg=_COLOURS[finding.status], bold=True)
    detail = "".join(c if c.isprintable() else " " for c in finding.detail)
    typer.echo(f"{status}{finding.check:17}{detail}")
    if finding.fix:
        typer.echo(f"{'':25}fix: {finding.fix}")
