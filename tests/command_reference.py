"""`docs/commands.md`, from the commands' own help. Run as a module, it writes that page."""

from pathlib import Path

import typer

from alpshake_services.cli.main import app_for

PAGE = Path(__file__).parents[1] / "docs/commands.md"
_SHARED = ("--help", "--config", "--home", "--url")
_OPENING = """# Commands

`make reference` writes this page from the commands' help. Most commands also take `--config FILE`
for the [settings](settings.md), and either `--home DIR` for the home folder or `--url` for a
running service. Bad input ends a command with one message and the exit code 2.
"""


def reference():
    return "\n".join([_OPENING, *_sections("alpshake", typer.main.get_command(app_for(())))])


def _sections(name, command):
    if inner := getattr(command, "commands", None):
        for word, each in inner.items():
            yield from _sections(f"{name} {word}", each)
        return
    yield f"## {name}\n\n{' '.join(command.help.split())}\n"
    shown = [one for one in command.params if one.opts[0] not in _SHARED and not one.hidden]
    if shown:
        yield "| Takes | Default | Meaning |\n|---|---|---|\n" + "".join(map(_row, shown))


def _row(parameter):
    is_option = parameter.opts[0].startswith("-")
    names = [*parameter.opts, *parameter.secondary_opts] if is_option else []
    words = " ".join(filter(None, [", ".join(names), parameter.metavar])) or parameter.name.upper()
    is_plain = parameter.default is None or parameter.default is False
    default = "required" if parameter.required else "" if is_plain else parameter.default
    cells = f"`{words}`", default, " ".join((parameter.help or "").split())
    return "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
