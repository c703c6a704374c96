"""`coopbci evaluate`: score a decoder on annotated recordings."""

import typer

from coopbci_clients.cli.commands import evaluate_p300, evaluate_ssvep, evaluate_tasks

group = typer.Typer(rich_markup_mode=None)
group.command("tasks")(evaluate_tasks.command)
group.command("p300")(evaluate_p300.command)
group.command("ssvep")(evaluate_ssvep.command)
