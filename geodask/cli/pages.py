"""The commands that show a store in a browser."""

import gc
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from geodask.cli.console import say, tell
from geodask.cli.options import OutputFile, ReplaceFile, Store, UnitChoice
from geodask.errors import InputError


def dashboard(
    path: Annotated[str, typer.Argument(metavar="PATH", help="A store, or a folder of stores.")],
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")] = 5006,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open a browser.")] = False,
    address: Annotated[str, typer.Option(help="Where to listen. Any but loopback needs a password.")] = "127.0.0.1",
    password: Annotated[
        str | None, typer.Option(envvar="GEODASK_PASSWORD", help="Better set in the environment.")
    ] = None,
    no_password: Annotated[bool, typer.Option("--no-password", help="Serve another address to anyone.")] = False,
    host: Annotated[list[str] | None, typer.Option(help="A further name by which browsers reach it.")] = None,
    units: UnitChoice = None,
) -> None:
    """Serve the dashboard until Ctrl-C."""
    import webbrowser

    from geodask.store.location import Location

    if address not in ("127.0.0.1", "localhost") and not (password or no_password):
        raise InputError(
            f"--address {address} lets other machines read these results. Set a password in GEODASK_PASSWORD, "
            "or say --no-password."
        )
    if not Location.of(path).exists():
        raise InputError(f"{path}: there is no such store or folder. Make one with `geodask run`.")

    def ready(url: str) -> None:
        tell(f"The dashboard is at {url}")
        say("Stop it with Ctrl-C.")
        if not no_browser:
            webbrowser.open(url)

    server = import_module("geodask.dashboards.server")
    server.serve(path, address or "0.0.0.0", port, password, host or [], units, ready)


def report(store: Store, output: OutputFile, units: UnitChoice = None, overwrite: ReplaceFile = False) -> None:
    """Write the dashboard's figures as one HTML file that opens with no server and no network."""
    write_report(store, output, units, overwrite=overwrite)
    tell(f"The report is in {output}")


def write_report(store: str, output: Path, units: str | None, *, overwrite: bool, provenance: Any = None) -> None:
    """A run that is yet to join its history comes with its `provenance`."""
    from geodask.io.files import new_file
    from geodask.store.location import Location
    from geodask.store.metadata import read_complete_attributes

    read_complete_attributes(Location.of(store))
    with new_file(output, overwrite=overwrite) as file:
        gc.disable()  # collecting among the plotting libraries' objects would take a tenth of the time
        pages = import_module("geodask.dashboards.report")
        import_module("geodask.dashboards.warming").collect_seldom()
        run = pages.Run(store)
        run.provenance = provenance or run.provenance
        file.write_text(pages.report(run, units), encoding="utf-8")
