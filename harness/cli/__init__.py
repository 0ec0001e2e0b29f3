"""Private: the `harness` command. Each command imports the heavy libraries only when it runs."""

import errno
import io
import sys

import typer

from harness.cli import (
    cache,
    check,
    compare,
    export,
    extract,
    inspect,
    listing,
    new,
    report,
    run,
    select,
)
from harness.errors import InputError

app = typer.Typer(
    help="Benchmark features of lung sounds on patients never seen. A research tool, not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("run")(run.command)
app.command("list")(listing.command)
app.command("extract")(extract.command)
app.command("inspect")(inspect.command)
app.command("new")(new.command)
app.command("check")(check.command)
app.command("compare")(compare.command)
app.command("report")(report.command)
app.command("select")(select.command)
app.command("export")(export.command)
app.command("cache")(cache.command)


def main() -> None:
    """Run a command. Status 2 is bad input or usage, 1 a fault of the machine, 130 Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="harness")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        mend = "Free some space" if full else "Mend that"
        print(
            f"Error: {error}. {mend} and run again; earlier results are unharmed.", file=sys.stderr
        )
        sys.exit(1)
