"""Commands that drive a bench."""

import typer

app = typer.Typer()
