"""Options that both commands take. Those not given are left to the library's defaults."""

import argparse
import inspect
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._complexes.table import COMPLEX_TYPES
from .._input.periodic import PeriodicCloud
from .._spectra.operators.boundary import FORMS
from .._stars.table import MESH_STARS, STARS
from ..io import read_clouds
from ..io._common import OCCUPANCIES


def list_of(item: Callable[[str], Any]) -> Callable[[str], tuple[Any, ...]]:
    def comma_separated_list(text: str) -> tuple[Any, ...]:
        return tuple(item(part.strip()) for part in text.split(","))

    return comma_separated_list


def number_or(word: str) -> Callable[[str], float | str]:
    def number(text: str) -> float | str:
        return text if text == word else float(text)

    return number


def column(text: str) -> int | str:
    return int(text) if text.removeprefix("-").isdecimal() else text


def new_command(commands: Any, name: str, summary: str, run: Callable[..., None]) -> Any:
    # Abbreviations would become ambiguous, and break scripts, whenever an option is added.
    parser = commands.add_parser(
        name,
        help=summary,
        description=summary,
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    parser.set_defaults(run=run)
    return parser


def add_method_options(parser: argparse.ArgumentParser, default_star: str) -> None:
    add = parser.add_argument_group("complex and star").add_argument
    add(
        "--star",
        choices=STARS,
        metavar="STAR",
        help=f"{', '.join(STARS)} (default: {default_star})",
    )
    add("--t", type=number_or("scale"), help="bandwidth, or 'scale' for eps squared (default: 1)")
    add("--eta", type=float, help="regulariser of the numerator (default: 1e-8)")
    add("--delta", type=float, help="regulariser of the volume (default: 1e-6)")
    add("--complex-type", "--complex", choices=COMPLEX_TYPES, help="default: rips")
    add("--flag-order", type=int, metavar="K", help="lowest dimension that dowker_rips fills")
    add("--max-dim", type=int, metavar="K", help="highest dimension (default: degree + 1)")
    add("--form", choices=FORMS, help="default: chain")
    add("--metric", help="a SciPy or scikit-learn metric, or 'precomputed' (default: euclidean)")
    add("--max-simplices", type=int, metavar="N", help="refuse a larger complex")


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading files (detected unless given)").add_argument
    add("--columns", type=list_of(column), help="coordinate columns, as x,y,z or 0,1,2")
    add("--type-column", type=column, metavar="COLUMN", help="the column of point types")
    add("--cloud-column", type=column, metavar="COLUMN", help="split a table into clouds by it")
    add("--key", help="the array of points in a .npz file")
    add(
        "--delimiter",
        type=lambda text: "\t" if text in ("tab", r"\t") else text,
        help="one character, or 'tab'",
    )
    add("--decimal", choices=".,", metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", help="the text encoding")
    add("--skip-rows", type=int, metavar="N", help="lines to ignore at the top")
    add(
        "--periodic", action=argparse.BooleanOptionalAction, help="keep a declared cell, or drop it"
    )
    add("--occupancy", choices=OCCUPANCIES, help="for shared, partly empty or alternate sites")
    add("--mesh", action="store_true", help="keep a mesh's faces; a mesh star implies it")
    add("--sample", type=int, metavar="N", help="draw N points from a mesh's surface")


def options_for(target: Callable[..., Any], arguments: argparse.Namespace) -> dict[str, Any]:
    """The given options that are parameters of `target`."""
    accepted = inspect.signature(target).parameters
    return {name: value for name, value in vars(arguments).items() if name in accepted}


def read(path: str, arguments: argparse.Namespace, types: bool = False) -> list[Any]:
    given: dict[str, Any] = options_for(read_clouds, arguments) | {"types": types}
    given |= {"mesh": True} if getattr(arguments, "star", None) in MESH_STARS else {}
    clouds = read_clouds(path, **given)
    if not clouds:
        raise ValueError(f"{path}: it holds no cloud.")
    if "type_column" in arguments and not types:
        return [_without_types(cloud) for cloud in clouds]
    return clouds


def _without_types(cloud: Any) -> Any:
    if isinstance(cloud, PeriodicCloud):
        return PeriodicCloud(_without_types(cloud.points), cloud.cell, cloud.pbc)
    return cloud[:, :-1].astype(float)


def _identity(path: str) -> object:
    """The same for all names of one file: links of both kinds, and other letter cases."""
    with suppress(OSError):
        status = os.stat(path)
        if status.st_ino:
            return status.st_dev, status.st_ino
    return os.path.realpath(path)


def check_outputs(outputs: Iterable[str], inputs: Iterable[str]) -> None:
    """Fail before the work is done, and never write over an input."""
    taken = set(map(_identity, inputs))
    for path in outputs:
        if _identity(path) in taken:
            raise ValueError(f"{path}: this command already uses that file; choose another output.")
        if Path(path).is_dir() or not Path(path).parent.is_dir():
            raise ValueError(f"{path}: the output must be a file in a folder that exists.")
        taken.add(_identity(path))
