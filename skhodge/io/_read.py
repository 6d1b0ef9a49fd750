"""Choosing the reader for a file."""

import codecs
import os
from collections.abc import Sequence
from pathlib import Path

from .._input.parameters import as_items, check_choice, check_flag, check_integer, reject
from .._input.typed import check_columns
from .._types import Array
from ._columns import clouds_from_table
from ._common import FileProblem, Options, option
from ._numpy import MAGIC, read_arrays
from ._table import read_table
from ._text import decode_lines
from ._xyz import has_frames, read_frames

_OTHER_TOOLS = dict.fromkeys(
    (".pdb", ".cif", ".sdf", ".mol", ".mol2", ".gro"), "ASE"
) | dict.fromkeys((".ply", ".obj", ".stl", ".off", ".glb"), "trimesh")


def read_clouds(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[int | str] | None = None,
    types: bool = False,
    type_column: int | str | None = None,
    cloud_column: int | str | None = None,
    key: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int = 0,
) -> list[Array]:
    """Read the point clouds in a ``.npy``, ``.npz``, XYZ or delimited text file.

    The encoding, delimiter, decimal mark, header and coordinate columns are detected. Where a
    file could be read in two ways, the error names the option that settles it.

    Parameters
    ----------
    path : path-like
        The file.
    columns : sequence of int or str, optional
        The coordinate columns, by header name or by position from 0.
    types : bool, default=False
        Keep each point's type as a last column, as :class:`~skhodge.TypeSelector` reads it.
    type_column : int or str, optional
        The column of types. Giving it implies `types`.
    cloud_column : int or str, optional
        A column of a text table that says which cloud each row belongs to.
    key : str, optional
        The array of a ``.npz`` file that holds the points.
    delimiter : str, optional
        One character; ``" "`` stands for any run of white space.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The text encoding.
    skip_rows : int, default=0
        Lines to ignore at the top of a text file.

    Returns
    -------
    list of ndarray of shape (n_points, n_coordinates)
        In float64; with `types`, object arrays with one more column.

    Raises
    ------
    ValueError
        With the file's name, the line and the cause.

    Examples
    --------
    >>> from pathlib import Path
    >>> from skhodge.io import read_clouds
    >>> _ = Path("cells.csv").write_text("id;X;Y;type\\n7;0,5;1;T\\n9;2;1,5;B\\n")
    >>> read_clouds("cells.csv")
    [array([[0.5, 1. ],
           [2. , 1.5]])]
    >>> read_clouds("cells.csv", types=True)[0].tolist()
    [[0.5, 1.0, 'T'], [2.0, 1.5, 'B']]
    """
    check_columns(-1 if type_column is None else type_column, columns)
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1):
        reject("delimiter", "one character", delimiter)
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    try:
        codecs.lookup(encoding or "utf-8")
    except (LookupError, TypeError):
        reject("encoding", "the name of a text encoding", encoding)
    options = Options(
        None if columns is None else as_items("columns", columns),
        check_flag("types", types) or type_column is not None,
        type_column,
        cloud_column,
        delimiter,
        decimal,
        check_integer("skip_rows", skip_rows, 0),
        key,
    )
    try:
        return _read(Path(path), options, encoding)
    except FileProblem as problem:
        where = "" if problem.line is None else f", line {problem.line}"
        raise ValueError(f"{os.fspath(path)}{where}: {problem}.") from None


def _read(path: Path, options: Options, encoding: str | None) -> list[Array]:
    content, suffix = path.read_bytes(), path.suffix.lower()
    if suffix in _OTHER_TOOLS:
        raise FileProblem(
            f"{suffix} files are not supported; load them with {_OTHER_TOOLS[suffix]}"
        )
    if content.startswith(MAGIC) or suffix in (".npy", ".npz"):
        _no_cloud_column(options)
        return read_arrays(content, options)
    lines, guessed = decode_lines(content, encoding)
    lines, is_xyz = lines[options.skip_rows :], suffix in (".xyz", ".extxyz")
    if has_frames(lines, is_xyz):
        _no_cloud_column(options)
        clouds = read_frames(lines, options)
    else:
        clouds = clouds_from_table(read_table(lines, options), options, is_xyz or suffix == ".pts")
    if (
        guessed
        and options.types
        and not all(str(label).isascii() for c in clouds for label in c[:, -1])
    ):
        raise FileProblem(f"the types are spelt in an unknown code page; set {option('encoding')}")
    return clouds


def _no_cloud_column(options: Options) -> None:
    if options.cloud_column is not None:
        raise FileProblem(f"{option('cloud_column')} applies to text tables only")
