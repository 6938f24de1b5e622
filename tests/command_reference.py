"""`docs/commands.md`, from the commands' own help. Run as a module, it writes that page."""

from collections import Counter
from pathlib import Path

import typer

from alpshake_services.cli.main import app_for

PAGE = Path(__file__).parents[1] / "docs/commands.md"
_IN_THE_OPENING = ("--help", "--config", "--home", "--url")
_SHARED_FROM_COMMANDS = 3
_OPENING = """# Commands

`make reference` writes this page from the commands' help. Most commands also take `--config FILE`
for the [settings](settings.md), and either `--home DIR` for the home folder or `--url` for a
running service. Arguments in brackets are optional. Bad input ends a command with one message
and the exit code 2.

These options mean the same in every command that lists them under "Also":
"""


def reference():
    commands = dict(_commands("alpshake", typer.main.get_command(app_for(()))))
    uses = Counter(_item(one) for each in commands.values() for one in _shown(each) if _flag(one))
    shared = [item for item, count in uses.items() if count >= _SHARED_FROM_COMMANDS]
    sections = [_section(name, command, shared) for name, command in commands.items()]
    return "\n".join([_OPENING, "".join(shared), *sections])


def _commands(name, command):
    if inner := getattr(command, "commands", None):
        for word, each in inner.items():
            yield from _commands(f"{name} {word}", each)
    else:
        yield name, command


def _section(name, command, shared):
    items = [_item(one) for one in _shown(command) if _item(one) not in shared]
    if also := [f"`{_flag(one)}`" for one in _shown(command) if _item(one) in shared]:
        items.append(f"- Also {', '.join(also)}.\n")
    text = f"## {name}\n\n{' '.join(command.help.split())}\n"
    return "\n".join(filter(None, [text, "".join(items)]))


def _shown(command):
    return [one for one in command.params if one.opts[0] not in _IN_THE_OPENING and not one.hidden]


def _flag(parameter):
    names = [*parameter.opts, *parameter.secondary_opts]
    return ", ".join(names) if names[0].startswith("-") else ""


def _item(parameter):
    if flag := _flag(parameter):
        item = f"- `{flag} {parameter.metavar}`" if parameter.metavar else f"- `{flag}`"
        item += " (required)" if parameter.required else ""
    else:
        name = (parameter.metavar or parameter.name.upper()).replace("[", "").replace("]", "")
        item = f"- `{name}`" if parameter.required else f"- `[{name}]`"
    if not parameter.required and str(parameter.default) not in ("None", "False", ""):
        item += f" (default {parameter.default})"
    return f"{item}: {' '.join(parameter.help.split())}\n" if parameter.help else f"{item}\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
