"""`wingfront view`."""

import sys

import click

from experiments.cli import options


@click.command()
@options.scenario
@options.settings
@click.option("--engine", type=click.Choice(["mesa", "swarm"]), default="mesa", show_default=True)
@click.option("--port", type=click.IntRange(0, 65535), default=8765, show_default=True, help="0 takes a free one.")
@click.option("--open/--no-open", "browse", default=None, help="Open a browser. Default: when run from a terminal.")
def view(source: str, settings: tuple[str, ...], engine: str, port: int, browse: bool | None) -> None:
    """Watch individuals and the equations live, in a browser."""
    scenario = options.load(source, settings)

    from experiments.view.server import serve

    browse = sys.stdout.isatty() if browse is None else browse
    serve(scenario, engine, port, browse, lambda address: click.echo(f"The view is at {address} (Ctrl-C stops it)."))
