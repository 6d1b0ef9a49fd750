"""The command line: a thin layer on the library."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence

from .. import __version__
from . import features, spectrum


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="skhodge", description="Hodge Laplacian spectra of point clouds."
    )
    parser.add_argument("--version", action="version", version=f"skhodge {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    spectrum.add_command(commands)
    features.add_command(commands)
    if isinstance(sys.stdout, io.TextIOWrapper):  # the locale must not choose a table's encoding
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    arguments = parser.parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _report("warning", message)
            arguments.run(arguments)
            sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        _report("error", f"{error.filename}: {error.strerror}." if error.filename else error)
        return 1
    except (ValueError, ImportError, MemoryError) as error:
        _report("error", str(error) or "out of memory.")
        return 1
    return 0


def _report(level: str, message: object) -> None:
    print(f"skhodge: {level}: {' '.join(str(message).splitlines())}", file=sys.stderr)
