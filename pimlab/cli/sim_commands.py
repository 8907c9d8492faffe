"""Commands of the simulator."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(help="Simulated instruments for any client.", no_args_is_help=True)


@app.command()
def serve(
    campaign: Annotated[Path, typer.Argument(help="The campaign file to simulate.")],
    write_bench: Annotated[
        Path,
        typer.Option(metavar="FILE", help="Where to write the served instruments' bench file."),
    ],
    bench: Annotated[
        Path | None, typer.Option(help="Your bench file. Without it, a built-in one serves.")
    ] = None,
    speed: Annotated[
        float, typer.Option(metavar="N", help="How many times faster than life time runs.")
    ] = 1.0,
) -> None:
    """Serve the simulated instruments on free TCP ports of 127.0.0.1, until Ctrl-C."""
    from ..bench.simulator import load_simulator
    from ..inputs.bench_file import load_bench
    from ..inputs.built_in_bench import built_in_bench
    from ..inputs.campaign import load_campaign
    from .sim_watch import ending_on_signals, watch

    with ending_on_signals():
        plan = load_campaign(campaign)
        lab = built_in_bench(plan) if bench is None else load_bench(bench)
        with load_simulator().serve(plan, lab, write_bench, speed) as served:
            watch(served, write_bench)
