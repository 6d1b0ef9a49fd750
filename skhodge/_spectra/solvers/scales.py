"""Solving one weighted boundary map at many scales, each block by the solver that suits it."""

import warnings
from collections.abc import Iterable, Iterator

import numpy as np

from ..._kernels import switch
from ..._kernels.switch import KERNEL_ROWS
from ..._limits import SMALLER_COMPLEX, TooLargeError, fits_in_memory, require_memory
from ..._tasks import Spread, in_turn
from ..._types import Array
from ..operators.boundary import Block
from ..operators.components import components_of, in_order_of_use, pattern_of, pieces_of
from ..operators.matrices import SMALL_MAP
from ..precision import PrecisionError
from .batched import small_eigenvalues
from .complete_graph import GraphGram, may_be_cold
from .dense import dense_bytes, dense_eigenvalues, gram_eigenvalues, require_dense_memory, trusted
from .interface import NOTHING, Request, Spectrum
from .sparse.base import SPARE, Gram
from .sparse.summary import summarise
from .sparse.superlu import SciPyGram

SOLVERS = ("auto", "dense", "sparse")
LISTED_ROWS = 4096  # the most whose every eigenvalue is found unless the user insists
_UNSPLIT_ROWS = 144  # finding the components of less costs more than it saves
_BATCHED_ROWS = 64  # a smaller component is solved with its like, anew at each scale
_CROWDED_ROWS = 560  # likewise where rows have many cofaces, and so are nearly all connected
_SPARSE_ROWS = 700  # under this SciPy's sparse solver never wins
_SLOW_ROWS = 9000  # a dense solve of more takes over a minute

Key = tuple[int, int] | None  # names one component at every scale at which it is unchanged
Task = tuple[Block, Request, float]  # the arguments of `solve_block`
Plan = dict[int, tuple[Array, list[int]]]  # for each prefix, the eigenvalues at hand and its tasks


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
            raise TooLargeError(
                f"the descriptor 'quantiles' needs every eigenvalue, and a block has "
                f"{min(block.shape):,} rows, over {LISTED_ROWS:,}. {SMALLER_COMPLEX}, or insist "
                "with solver='dense'."
            )
        if _sparse_gram(block, request) is None:
            require_dense_memory(block)


def warn_if_slow(facets: Array, n_rows: int) -> None:
    """Say so before every eigenvalue of a very large block is sought."""
    if min(n_rows, len(facets)) > _SLOW_ROWS:
        size = min(next(pieces_of(pattern_of(facets, n_rows))).block.shape)
        if size > _SLOW_ROWS:
            message = f"Every eigenvalue of {size:,} rows may take minutes. {SMALLER_COMPLEX}."
            warnings.warn(message, UserWarning, stacklevel=3)


def solve_prefixes(block: Block, sizes: list[int], request: Request) -> dict[int, Spectrum]:
    """The spectrum of the first n columns, for each n in `sizes`."""
    return solve_maps([(block, sizes)], request, in_turn)[0]


def solve_maps(
    maps: Iterable[tuple[Block, list[int]]], request: Request, spread: Spread
) -> list[dict[int, Spectrum]]:
    """`solve_prefixes` for each map. Workers share the blocks of all, so none waits for a map."""
    plans: list[Plan] = []

    def tasks() -> Iterator[Task]:  # lazy, so that one worker holds one map at a time
        count = 0
        for block, sizes in maps:
            plan, own = _planned(block, sizes, request, count)
            plans.append(plan)
            count += len(own)
            yield from own

    solved = list(spread(solve_block, tasks()))
    return [
        {
            size: Spectrum(
                np.sort(np.concatenate([values, *(solved[k].values for k in which)])),
                tuple(tail for k in which for tail in solved[k].tails),
            )
            for size, (values, which) in plan.items()
        }
        for plan in plans
    ]


def _planned(
    block: Block, sizes: list[int], request: Request, first_task: int
) -> tuple[Plan, list[Task]]:
    plan: Plan = {0: (NOTHING.values, [])}
    tasks: list[Task] = []
    if not any(sizes):
        return plan, tasks
    block, first_use = in_order_of_use(block)
    row_counts = first_use.searchsorted(sizes).tolist()
    ranks = (block.pivots >= 0).nonzero()[0].searchsorted(sizes).tolist()
    matrix, width, block_rank = None, block.facets.shape[1], max(ranks)
    known: dict[Key, int] = {}
    # Largest first: a refusal should come before any wait.
    for n_columns, n_rows, rank in sorted({*zip(sizes, row_counts, ranks, strict=True)})[::-1]:
        if not n_columns:
            break
        crowded = n_rows <= _CROWDED_ROWS and n_columns * width >= 4.5 * n_rows
        whole = (crowded or min(n_rows, n_columns) <= _UNSPLIT_ROWS) and request.solver != "sparse"
        if whole and n_rows * n_columns <= SMALL_MAP and rank < 100:
            if matrix is None or len(matrix) < n_rows:
                matrix = block.part(slice(n_rows), slice(n_columns)).dense()
            values = gram_eigenvalues(matrix[:n_rows, :n_columns])[-rank:]
            if trusted(values):
                plan[n_columns] = values, []
                continue
        prefix = block.part(slice(n_rows), slice(n_columns))
        values, rest = (
            (NOTHING.values, [(None, rank, prefix)]) if whole else _apart(prefix, request)
        )
        plan[n_columns] = values, []
        for key, own_rank, part in rest:
            if key is None or key not in known:
                # The share is of the largest scale, since a block may be reused at any.
                known[key] = first_task + len(tasks)
                tasks.append((part, request, own_rank / block_rank))
            plan[n_columns][1].append(known[key])
    return plan, tasks


def _apart(block: Block, request: Request) -> tuple[Array, list[tuple[Key, int, Block]]]:
    """The eigenvalues of the small components, and the others with their keys and ranks."""
    if (found := components_of(block)) is None:
        return NOTHING.values, [((0, block.shape[1]), block.rank, block)]
    is_done = found.parts.n_rows <= (_BATCHED_ROWS if request.solver != "sparse" else 4 * SPARE)
    small, values = found.parts.chosen(is_done), NOTHING.values
    if is_done.any():
        values, is_trusted = small_eigenvalues(found.block, small)
        values, is_done[is_done] = values[is_trusted.repeat(small.rank)], is_trusted
    left = found.parts.chosen(~is_done)
    keys = zip(found.columns[left.first_column].tolist(), left.n_columns.tolist(), strict=True)
    blocks = (found.block.part(rows, columns) for rows, columns in left.slices())
    return values, list(zip(keys, left.rank.tolist(), blocks, strict=True))


def solve_block(block: Block, request: Request, share: float) -> Spectrum:
    """`share` is its part of the error that the whole map may have."""
    (n_rows, n_columns), size = block.shape, min(block.shape)
    if size < 64 and n_rows * n_columns <= SMALL_MAP and request.solver != "sparse":
        values = gram_eigenvalues(block.dense())[-block.rank :]
        if trusted(values):
            return Spectrum(values)
    try:
        if (gram := _sparse_gram(block, request)) is not None:
            return _summary(gram, request, share)
        if _is_cold_graph(block, request):
            return _summary(GraphGram(block), request, share)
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


def _summary(gram: Gram, request: Request, share: float) -> Spectrum:
    lowest, tail = summarise(gram, request.n_lowest, request.heat_times, share)
    return Spectrum(lowest, (tail,))


def _is_cold_graph(block: Block, request: Request) -> bool:
    size = block.shape[0]
    return (
        request.solver == "auto"
        and not request.listed
        and request.n_lowest < 16
        and size >= _SPARSE_ROWS
        and block.facets.size > size * size / 10
        and fits_in_memory(2 * dense_bytes(block.shape))
        and may_be_cold(block, request.heat_times)
    )


def _sparse_gram(block: Block, request: Request) -> Gram | None:
    """The block's Gram matrix if the sparse solver should take it."""
    size, forced = min(block.shape), request.solver == "sparse"
    if request.solver == "dense" or request.listed or (size < KERNEL_ROWS and not forced):
        return None
    may_decline = not forced and fits_in_memory(dense_bytes(block.shape))
    is_compiled = size >= KERNEL_ROWS and switch.compiled()
    if may_decline and block.facets.size > size * size / (5 if is_compiled else 10):
        return None
    if (rank := block.rank) < (4 if forced else 20) * (request.n_lowest + SPARE):
        return None
    gram: Gram
    if is_compiled:
        from .sparse.kernels import CompiledGram

        gram = CompiledGram(block)
    elif may_decline and size < _SPARSE_ROWS:
        return None
    else:
        gram = SciPyGram(block.wide(), rank)
    # Seconds on one core, fitted to clouds in 2 to 10 dimensions; only their ratio matters.
    dense_seconds = 1.3e-10 * rank**3 + 4e-8 * rank**2 * (size < _SPARSE_ROWS)
    if may_decline and (gram.seconds > dense_seconds or not fits_in_memory(gram.n_bytes)):
        return None
    require_memory(gram.n_bytes, f"a sparse solve of {size:,} rows")
    return gram
