"""Handing a block to its solver, and refusing in good time one that no solver can take."""

from typing import NoReturn

from ..._limits import SMALLER_COMPLEX, TooLargeError, fits_in_memory
from ..._types import Array
from ..._warnings import warn
from ..operators.boundary import Block
from ..operators.components import pattern_of, pieces_of
from ..precision import PrecisionError
from .choice import LISTED_ROWS, SLOW_ROWS, faster_than_dense
from .dense import dense_bytes, dense_eigenvalues, require_dense_memory
from .interface import Request, Spectrum


def solve_block(block: Block, request: Request, share: float) -> Spectrum:
    """`share` is its part of the error that the whole map may have."""
    size = min(block.shape)
    try:
        if (solver := faster_than_dense(block, request)) is not None:
            return solver(request, share)
    except PrecisionError as error:
        if not fits_in_memory(dense_bytes(block.shape)):
            raise PrecisionError(
                f"{error}, and {size:,} rows are too many to fall back on the dense solver"
            ) from None
    except MemoryError:
        raise TooLargeError(
            f"a sparse solve of {size:,} rows ran out of memory. {SMALLER_COMPLEX}."
        ) from None
    return Spectrum(dense_eigenvalues(block))


def require_solvable(facets: Array, n_rows: int, request: Request) -> None:
    """Refuse a map that is too large, before any time goes into its weights and rank."""
    is_capped = request.listed and request.solver != "dense"

    def is_small(shape: tuple[int, int]) -> bool:
        return fits_in_memory(dense_bytes(shape)) and not (is_capped and min(shape) > LISTED_ROWS)

    if is_small((n_rows, len(facets))):
        return
    for block, *_ in pieces_of(pattern_of(facets, n_rows)):
        if is_small(block.shape):
            break
        if is_capped:
            refuse_to_list("the descriptor 'quantiles'", block, ", or insist with solver='dense'")
        if faster_than_dense(block, request) is None:
            require_dense_memory(block)


def warn_if_slow(facets: Array, n_rows: int) -> None:
    """Say so before every eigenvalue of a very large block is sought."""
    if min(n_rows, len(facets)) > SLOW_ROWS:
        size = min(next(pieces_of(pattern_of(facets, n_rows))).block.shape)
        if size > SLOW_ROWS:
            message = f"Every eigenvalue of {size:,} rows may take minutes. {SMALLER_COMPLEX}."
            warn(message)


def refuse_to_list(purpose: str, block: Block, remedy: str) -> NoReturn:
    raise TooLargeError(
        f"{purpose} needs every eigenvalue, and a block has {min(block.shape):,} rows, over "
        f"{LISTED_ROWS:,}. {SMALLER_COMPLEX}{remedy}."
    )
