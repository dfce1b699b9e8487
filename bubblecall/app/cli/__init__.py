"""The `bubblecall` command. Each subcommand has a module, which is imported only when that command is wanted."""

import io
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from bubblecall import __version__
from bubblecall.startup import ending_quickly, start_lightly

# Command: "module:name" in this package, of a function or a Typer group. `--help` lists them in this order.
COMMANDS = {
    "serve": "service:serve",
    "web": "service:web",
    "worker": "service:worker",
    "admin": "admin:app",
    "call": "call:call",
    "place": "place:place",
    "discosnp": "discosnp:discosnp",
    "results": "results:app",
    "compile": "compile:compile_kernels",
}


class _LazyGroup(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.commands: Any = dict.fromkeys(COMMANDS)  # the names alone serve the listing and "Did you mean"

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in COMMANDS:
            return None
        module, _, name = COMMANDS[cmd_name].partition(":")
        target = getattr(import_module(f"{__name__}.{module}"), name)
        if isinstance(target, typer.Typer):
            command: Any = typer.main.get_group(target)
        else:
            single = typer.Typer(add_completion=False)
            single.command()(target)
            command = typer.main.get_command(single)
        command.name = cmd_name
        return command


app = typer.Typer(
    cls=_LazyGroup,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"bubblecall {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find SNPs and small indels in raw sequencing reads, with no reference genome."""


def _write_utf8() -> None:
    """What goes to a file or a pipe is UTF-8 in any locale. A terminal gets what it can show."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")


def main() -> None:
    start_lightly()
    _write_utf8()
    with ending_quickly():
        app(prog_name="bubblecall")
