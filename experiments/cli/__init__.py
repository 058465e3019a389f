"""The command line."""

from experiments.cli.entry import main

__all__ = ["main"]
