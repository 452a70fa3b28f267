"""Every flag that the manual names exists on the command that it is named for.

In a command line, that is the line's own command. A flag on its own belongs to a command that its
sentence names, if there is one. Otherwise it belongs to ``jstl fit``, or to a command that was
named earlier in its section.
"""

import re
from dataclasses import fields
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest
import typer

from jstl_bayes.cli import COMMANDS
from jstl_bayes.formats.options import ReadOptions

ROOT = Path(__file__).parents[1]
READMES = [ROOT / folder / "README.md" for folder in (".", "data", "models")]
PAGES = [*READMES, *sorted(ROOT.glob("docs/*.md"))]
OF_OTHER_PROGRAMS = {"--compile-bytecode", "--constraint", "--quiet"}
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")
COMMAND = re.compile(r"`jstl ([a-z][a-z-]*)")
NOT_FOR_A_TERMINAL = re.compile(r"^```(?!sh)\w+\n.*?^```", re.MULTILINE | re.DOTALL)


@cache
def flags_of(name):
    if name not in COMMANDS:
        return set()
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command()(import_module(f"jstl_bayes.cli.{name.replace('-', '_')}").run)
    parameters = typer.main.get_command(app).params
    return {"--help"} | {flag for each in parameters for flag in (*each.opts, *each.secondary_opts)}


def sentences(section):
    """A row of a table is one sentence. So is a command on a line of its own, put in backticks."""
    text = re.sub(r"^ *(jstl .*)$", r"\n`\1`\n", section.replace("\\\n", ""), flags=re.MULTILINE)
    text = re.sub(r"^```.*", "", text, flags=re.MULTILINE)
    return re.split(r"\n\n|\n(?=\|)|(?<=[.?])\s+(?=[A-Z`*\[])", text)


def unknown_flags(text):
    for section in re.split(r"^#+ ", NOT_FOR_A_TERMINAL.sub("", text), flags=re.MULTILINE):
        so_far = ["fit"]
        for sentence in sentences(section):
            named = COMMAND.findall(sentence)
            so_far += named
            for code in re.findall(r"`[^`]*`", sentence):
                if code.startswith(("`jstl ", "`--")):
                    commands = COMMAND.findall(code) or named or so_far
                    known = OF_OTHER_PROGRAMS.union(*map(flags_of, commands))
                    yield from (flag for flag in FLAG.findall(code) if flag not in known)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_page_names_only_commands_flags_and_options_that_exist(page):
    text = page.read_text(encoding="utf-8")
    assert set(COMMAND.findall(text)) <= set(COMMANDS)
    assert list(unknown_flags(text)) == []
    options = {item.name for item in fields(ReadOptions)}
    assert set(re.findall(r"--read\s+([a-z_]+)=", text)) <= options


@pytest.mark.parametrize(
    ("text", "unknown"),
    [
        ("    jstl check tags.csv --pool \\\n        --recycling", ["--recycling"]),
        ("```sh\njstl plan --n 9 --draws 5\n```", ["--draws"]),
        ("Run `jstl check` with\n`--phi` or `--pool`.", ["--phi"]),
        ("Run `jstl plan`. Then add `--scar 0.7`, and `--phi`.", []),
        ("Run `jstl plan`.\n\n## Later\n\nAdd `--scar 0.7`.", ["--scar"]),
        ("| `jstl plan` | plans |\n| `jstl fit` | takes `--scar` |", ["--scar"]),
    ],
)
def test_a_flag_of_another_command_is_found(text, unknown):
    assert list(unknown_flags(text)) == unknown
