"""Arguments in, messages out.

A command is the function `command` in the module of its name. Its docstring is its help. It imports nothing
heavy at the top: `navfusion.<function>` loads on first use.
"""

import atexit
import gc
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from navfusion._version import VERSION
from navfusion.cli.terminal import INPUT_AT_FAULT, OUR_FAULT, tell
from navfusion.records.errors import InputError

COMMANDS = (
    "demo",
    "init",
    "check",
    "run",
    "outages",
    "compare",
    "batch",
    "export",
    "simulate",
    "network",
    "study",
)
_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # Numba alone makes that many, and each full search visits them all


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are too small to share out
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # spares the last collections
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # unwind, and so tidy up
    try:
        application()(arguments, prog_name="navfusion")
    except InputError as error:
        tell(f"error: {error}")
        sys.exit(INPUT_AT_FAULT)
    except MemoryError:
        tell("error: the memory ran out. Process a shorter span, or lower output.rate_hz.")
        sys.exit(OUR_FAULT)
    except Exception:
        traceback.print_exc()
        tell(f"This is a fault of navfusion {VERSION}. Please report it with the lines above.")
        sys.exit(OUR_FAULT)
    sys.exit(0)


def application() -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    for name in COMMANDS:
        command = import_module(f"{__name__}.{name}").command
        if isinstance(command, typer.Typer):  # it has jobs of its own
            app.add_typer(command, name=name, no_args_is_help=True)
        else:
            app.command(name)(command)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"navfusion {VERSION}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """GNSS, IMU, camera and odometer logs to a centimetre-level trajectory.

    To see it work: navfusion demo --out demo
    """
