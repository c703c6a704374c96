"""docs/interface.md is the list of what is public, so it has to match the code."""

import re
from pathlib import Path

import pytest
import typer

import coopbci
from coopbci_clients.cli.main import COMMANDS, build

ROOT = Path(__file__).parent.parent
PAGE = (ROOT / "docs" / "interface.md").read_text("utf-8")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_python_names_are_those_listed():
    section = PAGE.partition("## Python")[2].partition("\n## ")[0]
    assert sorted(re.findall(r"^\| `(\w+)", section, re.MULTILINE)) == coopbci.__all__


def test_the_commands_and_their_options_are_those_listed():
    section = PAGE.partition("## Commands")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| `([a-z0-9 ]*[a-z0-9])[^`]*` \|(.*?)\|", section, re.MULTILINE)
    actual = {}
    for name in COMMANDS:
        command = typer.main.get_command(build(name)).commands[name]
        for sub, leaf in getattr(command, "commands", {"": command}).items():
            options = {word for p in leaf.params for word in p.opts if word.startswith("--")}
            assert "--log-level" in options
            actual[f"{name} {sub}".strip()] = options - {"--log-level"}
    assert {name: set(re.findall(r"--[a-z-]+", options)) for name, options in rows} == actual


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / (target or page.name)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
