"""The `harness` command. Each subcommand imports the heavy libraries only when it runs."""

import errno
import importlib
import io
import sys
from typing import Annotated

import typer

from harness.cli.process import command_words, prepare
from harness.support.errors import InputError

# Each is a module of this package, with a function `command`.
_COMMANDS = (
    "run fetch list extract inspect new check compare diff report errors select export "
    "detect calibrate cache"
)
app = typer.Typer(
    help="Benchmark features of lung sounds on patients never seen. A research tool, not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _name in _COMMANDS.split():
    app.command(_name)(importlib.import_module(f"harness.cli.{_name}").command)


def _version(asked: bool) -> None:
    if asked:
        import importlib.metadata

        print("harness", importlib.metadata.version("lungsound-harness"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Set up the process and run the command line."""
    prepare(sys.argv[1:])
    execute()


def execute() -> None:
    """Run a command. Status 2 is bad input or usage, 1 a fault of the machine, 130 Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(command_words(), "harness")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        fix = "Free some space" if full else "Fix that"
        # Python's own wording would double each backslash of a path.
        what = f"{error.filename2 or error.filename}: {error.strerror}" if error.filename else error
        print(f"Error: {what}. {fix} and run again; earlier results are unharmed.", file=sys.stderr)
        sys.exit(1)
