"""``evtsim critical``."""

import typer

app = typer.Typer()
