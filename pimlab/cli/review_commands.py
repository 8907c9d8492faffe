"""Commands for after the test."""

import typer

app = typer.Typer()
