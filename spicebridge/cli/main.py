"""The entry point: gathers the commands and turns every failure into a message and an exit code."""

import errno
import io
import logging
import os
import pkgutil
import sys
from contextlib import suppress
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from spicebridge import __version__
from spicebridge.cli.output import ProgressLine, clear_progress, print_json
from spicebridge.cli.startup import tune_process
from spicebridge.errors import InputError, SpicebridgeError
from spicebridge.progress import LOGGER

# As --help shows them. They are loaded after `tune_process`.
_COMMANDS = {
    "Start here": {
        "demo": "demo:run_demo",
        "doctor": "doctor:examine",
        "list": "listing:list_things",
    },
    "Make a model": {
        "read": "read:read_files",
        "fit": "fit:fit_files",
        "compare": "compare:compare_model",
        "lib": "lib:write_library",
        "process": "process:GROUP",
    },
    "Simulate and check": {
        "run": "run:run_circuit",
        "verify": "verify:verify_target",
        "netlist": "run:write_netlist",
    },
    "Many parts": {
        "lot": "lot:fit_many",
        "corners": "corners:write_corners",
        "monte-carlo": "monte_carlo:run",
        "bank": "bank:search",
    },
    "Radio frequencies and distortion": {
        "spectrum": "spectrum:show_spectrum",
        "block": "block:identify_block",
        "admittance": "admittance:show_admittance",
        "kms": "kms:show_kms",
    },
}
_INTERRUPTED = 130
_NO_ROOM = (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"spicebridge {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """From a transistor's curves or datasheet to a verified SPICE model.

    Exit codes: 0 done, 1 the engines disagree or a check failed, 2 bad input, 3 no simulator or no solution.
    """


class _Grouped(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for title, names in _COMMANDS.items():
            with formatter.section(title):
                summaries = ((self.commands[name].help or "").partition("\n\n")[0] for name in names)
                formatter.write_dl(
                    [(name.ljust(width), text) for name, text in zip(names, summaries, strict=True)]
                )


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=_Grouped, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_root)
    for commands in _COMMANDS.values():
        for name, place in commands.items():
            command = pkgutil.resolve_name(f"spicebridge.cli.commands.{place}")
            if isinstance(command, typer.Typer):
                app.add_typer(command, name=name)
            else:
                app.command(name)(command)
    return app


def main(arguments: list[str] | None = None) -> NoReturn:
    if arguments is None:  # the program itself, and not a caller's process
        arguments = sys.argv[1:]
        tune_process(arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    LOGGER.handlers = [ProgressLine()]
    LOGGER.setLevel(logging.INFO)
    try:
        code = _run(arguments)
        if sys.stdout:
            sys.stdout.flush()
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        code = _output_failed(error)
    sys.exit(code)


def _run(arguments: list[str]) -> int:
    try:
        code = build_app()(arguments or ["--help"], prog_name="spicebridge", standalone_mode=False)
    except (KeyboardInterrupt, typer.Abort):
        code = _INTERRUPTED
    except Exception as error:
        unwritten = isinstance(error, OSError) and error.errno in _NO_ROOM and error.filename is None
        if unwritten or os.environ.get("SPICEBRIDGE_DEBUG"):
            raise
        code = _report(error, "--json" in arguments)
    if code == _INTERRUPTED:
        _report(SpicebridgeError("interrupted"), "--json" in arguments)
    return code or 0


def _output_failed(error: OSError) -> int:
    """A reader that has seen enough, like `head`, is no failure; a full disk is."""
    is_closed = isinstance(error, BrokenPipeError)
    if not is_closed:
        with suppress(OSError):
            print(f"error: cannot write the output: {error.strerror}", file=sys.stderr, flush=True)
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:  # Python would try once more at its exit, and complain
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    return 0 if is_closed else InputError.exit_code


def _report(error: Exception, as_json: bool) -> int:
    details: dict[str, Any] = {}
    if isinstance(error, SpicebridgeError):
        message, code = str(error), error.exit_code
        if isinstance(error, InputError):
            details = {"file": error.file, "line": error.line, "cause": error.cause}
    elif hasattr(error, "format_message"):  # a usage error from Typer
        message, code = f"{error.format_message()} (see --help)", InputError.exit_code
    elif isinstance(error, OSError) and error.filename is not None:
        message, code = f"{error.filename}: {error.strerror}", InputError.exit_code
    else:
        message = f"a fault in spicebridge ({type(error).__name__}: {error}); SPICEBRIDGE_DEBUG=1 shows where"
        code = SpicebridgeError.exit_code
    clear_progress()
    print(f"error: {message}", file=sys.stderr)
    if as_json:
        print_json({"ok": False, "error": message, **details})
    return code
