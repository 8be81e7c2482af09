"""``evtsim threshold``."""

import typer

app = typer.Typer()
