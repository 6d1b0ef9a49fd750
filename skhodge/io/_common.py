"""What the readers share: their options, their error and their result."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .._input.typed import Column
from .._types import Array

OCCUPANCIES = ("likeliest", "filled", "all", "error")


@dataclass(frozen=True)
class Options:
    columns: Sequence[Column] | None
    types: bool
    type_column: Column | None
    cloud_column: Column | None
    delimiter: str | None
    decimal: str | None
    skip_rows: int
    key: str | None
    encoding: str | None
    periodic: bool | None
    occupancy: str | None
    has_faces: bool = False  # whether a mesh's faces are wanted
    value_columns: Sequence[Column] = ()  # they follow the coordinates
    doubts: list[str] = field(default_factory=list)  # readings that are only suspect


class Cell(NamedTuple):
    vectors: Array
    pbc: Array


class Frame(NamedTuple):
    """One cloud of a file."""

    points: Array
    cell: Cell | None = None
    faces: Any = None  # the corners of each polygon


class FileProblem(Exception):
    """Why a file cannot be read, and on which line; `read_clouds` adds the file's name."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


def option(name: str) -> str:
    """An option under both its spellings, since one message serves Python and the shell."""
    return f"{name}= (--{name.replace('_', '-')})"


def refuse_cloud_column(options: Options) -> None:
    if options.cloud_column is not None:
        raise FileProblem(f"{option('cloud_column')} applies to tables only")


def require_count(found: int, promised: int, what: str, line: int | None = None) -> None:
    if found != promised:
        raise FileProblem(f"it promises {promised} {what} but has {found}", line)


def find_column(column: Column, names: Sequence[str], width: int, line: int | None = None) -> int:
    if isinstance(column, str):
        for fold in (str, str.casefold):
            matches = [j for j, name in enumerate(names) if fold(name) == fold(column.strip())]
            if len(matches) == 1:
                return matches[0]
    elif -width <= column < width:
        return column % width
    known = ", ".join(map(repr, names)) if names else f"0 to {width - 1}"
    raise FileProblem(f"there is no single column {column!r}; the columns are {known}", line)


def as_type(text: str, line: int) -> int | str:
    if not text:
        raise FileProblem("the point's type is missing", line)
    whole, _, zeros = text.replace(",", ".").partition(".")
    return int(whole) if whole.removeprefix("-").isdecimal() and not zeros.strip("0") else text
