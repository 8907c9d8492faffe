"""Commands for before the test."""

import typer

app = typer.Typer()
