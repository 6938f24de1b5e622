"""Options that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

from alpshake.errors import InputError
from alpshake.text.numbers import to_number

Config = Annotated[Path | None, typer.Option("--config", metavar="TOML", help="A settings file.")]
Home = Annotated[
    Path | None, typer.Option("--home", metavar="DIR", help="The folder that holds all state.")
]
Port = Annotated[int | None, typer.Option("--port", min=0, max=65535, help="The port to serve on.")]
Url = Annotated[
    str | None,
    typer.Option("--url", metavar="URL", help="The service, if not the one in the settings."),
]
Fdsn = Annotated[
    str | None,
    typer.Option("--fdsn", metavar="URL", help="The FDSN event service, without /fdsnws."),
]
SeedLink = Annotated[
    str | None,
    typer.Option("--seedlink", metavar="HOST:PORT", help="A SeedLink server, for the waveforms."),
]
Thresholds = Annotated[
    list[str] | None,
    typer.Option(
        "--threshold",
        metavar="[NAME=]VALUE",
        help="In cm/s², cm/s or cm, or such as 0.05g, 5mm or VI. Up to three make levels.",
    ),
]
Probability = Annotated[
    str, typer.Option("--probability", help="The chance of passing it, as 20% or 0.2.")
]
Damping = Annotated[
    str | None, typer.Option("--damping", help="From 2 to 30%, for places that give none; else 5%.")
]
ComponentOption = Annotated[
    str | None,
    typer.Option("--component", help="vertical or horizontal, for places that give none."),
]
LanguageOption = Annotated[str | None, typer.Option("--language", help="en, de, fr or it.")]


def fraction(text: str) -> float:
    number = to_number(text.strip().removesuffix("%"))
    if number is not None and text.strip().endswith("%"):
        number /= 100
    if number is None or not 0 < number < 1:
        raise InputError(f"--probability {text}: write it as 20% or 0.2, over 0 and under 100%")
    return number


def seedlink_table(address: str | None) -> dict[str, str] | None:
    """The flag as a table of settings."""
    return None if address is None else {"address": address}


def periods_of(text: str) -> list[float]:
    from alpshake.measures import psa

    try:
        given = [float(part) for part in text.replace(",", " ").split()]
    except ValueError:
        given = []
    if not given:
        raise InputError(f"--periods {text!r}: write seconds with commas between, as in 0.3,1,3")
    return list({psa(period_s).name: period_s for period_s in given}.values())
