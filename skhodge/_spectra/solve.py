"""Solving one weighted boundary map at many scales, each block by the solver that suits it."""

from typing import NamedTuple

import numpy as np

from .._limits import SMALLER_COMPLEX, TooLargeError, fits_in_memory, require_memory
from .._types import Array
from .blocks import Block, PrecisionError, in_order_of_use, split
from .dense import (
    SMALL_MAP,
    dense_bytes,
    dense_eigenvalues,
    gram_eigenvalues,
    require_dense_memory,
    trusted,
)
from .factor import ShiftedGram
from .lowest import SPARE
from .sparse import Tail, summarise

SOLVERS = ("auto", "dense", "sparse")
_UNSPLIT_ROWS = 144  # finding the components of less costs more than it saves
_CROWDED_ROWS = 560  # likewise where rows have many cofaces, and so are nearly all connected
_SPARSE_ROWS = 700  # under this the sparse solver never wins


class Request(NamedTuple):
    """What has to be known about a spectrum."""

    solver: str = "dense"
    n_lowest: int = 1
    heat_times: tuple[float, ...] = ()


class Spectrum(NamedTuple):
    """Nonzero eigenvalues in no order: those listed, among them the lowest, and the rest in sum."""

    values: Array
    tails: tuple[Tail, ...] = ()


NOTHING = Spectrum(np.empty(0))


def require_solvable(facets: Array, n_rows: int, request: Request) -> None:
    """Refuse a map that cannot fit in memory, before any time goes into its weights and rank."""
    n_columns = len(facets)
    if fits_in_memory(dense_bytes((n_rows, n_columns))):
        return
    ones = np.ones(n_columns)
    pattern = Block(facets, np.ones(facets.shape), np.ones(n_rows), ones, facets[:, 0])
    pattern, first_use = in_order_of_use(pattern)
    for _, block in split(pattern.part(slice(first_use.searchsorted(n_columns)), slice(None))):
        if fits_in_memory(dense_bytes(block.shape)):
            break
        if _sparse_gram(block, request) is None:
            require_dense_memory(block)


def solve_prefixes(block: Block, sizes: list[int], request: Request) -> dict[int, Spectrum]:
    """The spectrum of the first n columns, for each n in `sizes`."""
    spectra = {0: NOTHING}
    wanted = sorted(set(sizes) - {0}, reverse=True)  # a refusal should come before any wait
    if not wanted:
        return spectra
    block, first_use = in_order_of_use(block)
    row_counts = first_use.searchsorted(wanted).tolist()
    ranks = (block.pivots >= 0).nonzero()[0].searchsorted(wanted).tolist()
    matrix, width = None, block.facets.shape[1]
    solved: dict[tuple[int, int] | None, Spectrum] = {}
    for n_rows, n_columns, rank in zip(row_counts, wanted, ranks, strict=True):
        crowded = n_rows <= _CROWDED_ROWS and n_columns * width >= 4.5 * n_rows
        whole = (crowded or min(n_rows, n_columns) <= _UNSPLIT_ROWS) and request.solver != "sparse"
        if whole and n_rows * n_columns <= SMALL_MAP:
            if matrix is None:
                matrix = block.part(slice(n_rows), slice(n_columns)).dense()
            values = gram_eigenvalues(matrix[:n_rows, :n_columns])[-rank:]
            if trusted(values):
                spectra[n_columns] = Spectrum(values)
                continue
        prefix = block.part(slice(n_rows), slice(n_columns))
        if whole:
            spectra[n_columns] = Spectrum(dense_eigenvalues(prefix))
            continue
        parts = []
        for key, part in split(prefix):
            if key is None or key not in solved:
                # The share is of the largest scale, since a block may be reused at any.
                solved[key] = _solve_block(part, request, part.rank / ranks[0])
            parts.append(solved[key])
        spectra[n_columns] = Spectrum(
            np.concatenate([part.values for part in parts]),
            tuple(tail for part in parts for tail in part.tails),
        )
    return spectra


def _solve_block(block: Block, request: Request, share: float) -> Spectrum:
    gram = _sparse_gram(block, request)
    if gram is not None:
        try:
            lowest, tail = summarise(gram, request.n_lowest, request.heat_times, share)
            return Spectrum(lowest, (tail,))
        except PrecisionError as error:
            if not fits_in_memory(dense_bytes(block.shape)):
                raise PrecisionError(
                    f"{error}, and {gram.size:,} rows are too many to fall back on the dense solver"
                ) from None
        except MemoryError:
            raise TooLargeError(
                f"a sparse solve of {gram.size:,} rows ran out of memory. {SMALLER_COMPLEX}."
            ) from None
    return Spectrum(dense_eigenvalues(block))


def _sparse_gram(block: Block, request: Request) -> ShiftedGram | None:
    """The block's Gram matrix if the sparse solver should take it."""
    size, forced = min(block.shape), request.solver == "sparse"
    if request.solver == "dense" or block.rank < (4 if forced else 20) * (request.n_lowest + SPARE):
        return None
    dense_fits = fits_in_memory(dense_bytes(block.shape))
    if not forced and dense_fits and (size < _SPARSE_ROWS or block.facets.size > size * size / 10):
        return None
    gram = ShiftedGram(block.wide(), block.rank)
    widths = gram.envelope()
    if not forced and dense_fits and not _sparse_is_faster(gram, widths):
        return None
    if not forced and dense_fits and not fits_in_memory(_sparse_bytes(gram, widths)):
        return None
    require_memory(_sparse_bytes(gram, widths), f"a sparse solve of {size:,} rows")
    return gram


def _sparse_is_faster(gram: ShiftedGram, widths: Array) -> bool:
    """Seconds on one core, fitted to clouds in 2 to 10 dimensions; only their ratio matters."""
    return 6e-5 * gram.size + 2e-9 * (widths**2).sum() < 1.3e-10 * gram.rank**3


def _sparse_bytes(gram: ShiftedGram, widths: Array) -> float:
    """An estimate: the factors fill the envelope at worst, a few separators squared as a rule."""
    fill = min(widths.sum(), 2 * widths.max() ** 2 + 4 * gram.matrix.nnz)
    return 110 * fill + 400 * gram.size
