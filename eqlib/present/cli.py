"""The `eqlib` command."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..errors import ConvergenceError, EqlibError, InputError, suggest
from .figures import check_figure_path, save_figure

BAD_INPUT, NO_SOLUTION = 2, 3

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


@app.callback()
def _commands() -> None:
    """Equation-based thermal-fluid models. Exit code 2 means bad input, and 3 that no solution was found."""


@app.command()
def run(
    system: Annotated[str, typer.Argument(help="A ready system, such as single-phase-loop.")],
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="A parameter, such as 'Q=1.5 kW'.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Save a plot to this .png, .svg or .pdf file.")] = None,
) -> None:
    """Run a ready system's standard study, steady or in time, and print the result."""
    if plot is not None:
        check_figure_path(plot)
    values = dict(_setting(text) for text in settings or [])
    from ..systems.catalogue import CATALOGUE

    name = system.lower().replace("_", "-")
    if name not in CATALOGUE:
        hint = suggest(name, CATALOGUE) or f" Choose from {', '.join(CATALOGUE)}."
        raise InputError(f"There is no ready system {system!r}.{hint}")
    ready = CATALOGUE[name]()
    model = ready.compile()
    result = ready.study(model, values) if hasattr(ready, "study") else model.solve(values)
    print(result)
    if plot is not None:
        save_figure(ready.plot(result), plot)
        print(f"Saved {plot}")


def _setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set takes NAME=VALUE, not {text!r}")
    return name.strip(), value.strip()


def main() -> None:
    try:
        app(prog_name="eqlib")
    except EqlibError as error:
        print(f"{type(error).__name__}: {error}", file=sys.stderr)
        sys.exit(NO_SOLUTION if isinstance(error, ConvergenceError) else BAD_INPUT)
