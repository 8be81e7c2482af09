"""``evtsim analyze``."""

import typer

app = typer.Typer()
