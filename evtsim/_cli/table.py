"""``evtsim table``."""

import typer

app = typer.Typer()
