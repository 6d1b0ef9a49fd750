"""Which solver gets a block, and why. Every threshold that chooses between methods is here.

The first row that fits a connected block takes it. A solver that cannot certify its result hands
the block to the dense one.

===================  =====================================================  ====================
Solver               Takes                                                  File
===================  =====================================================  ====================
Batched              small components, and small clouds, hundreds a call    batched.py
Sparse, with a mass  large maps under a star that is not diagonal           sparse/mass.py
Sparse, kernels      sparse blocks, with Numba, if estimated to be faster   sparse/kernels.py
Sparse, SuperLU      the same without Numba, from a larger size             sparse/superlu.py
Complete graph       nearly complete graphs whose heat has died out         complete_graph.py
Dense                all else, and any block whose every eigenvalue counts  dense.py
===================  =====================================================  ====================

A new solver is a file with a `Solver`, and a function in `_OFFERS` that says when it is due.
The thresholds were timed on one core, on clouds in 2 to 10 dimensions.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from ..._kernels import switch
from ..._limits import fits_in_memory, require_memory
from ..operators.boundary import Block
from ..operators.matrices import SMALL_MAP
from .complete_graph import heat_may_have_died, solve_complete_graph
from .dense import dense_bytes
from .interface import Request, Solver
from .sparse.base import SPARE
from .sparse.mass import MassGram
from .sparse.summary import summarise
from .sparse.superlu import SciPyGram

SOLVERS = ("auto", "dense", "sparse")

LISTED_ROWS = 4096  # the most whose every eigenvalue is found unless the user insists
SLOW_ROWS = 9000  # a dense solve of more takes over a minute
STACKED_ROWS = 200  # in a stack of clouds, maps up to this size are batched
_BATCHED_ROWS = 64  # a smaller component is solved with its like
_UNSPLIT_ROWS = 144  # finding the components of less costs more than it saves
_KNIT_ROWS, _KNIT_COFACES = 560, 4.5  # likewise if rows have so many cofaces that most are joined
_SLICED_RANK = 100  # under this, all scales of a small map are slices of one dense array

_SUPERLU_ROWS = 700  # under this SciPy's sparse factorisations never win
_SPARSE_FILL = {True: 1 / 5, False: 1 / 10}  # of a Gram matrix, with and without the kernels
_RANK_PER_PAIR = 20  # Lanczos pays only if it is asked for few of the pairs
_LEAST_RANK_PER_PAIR = 4  # and needs this much room to work at all
_MASS_ROWS, _MASS_RANK_PER_PAIR = 500, 10  # the same with a mass, which slows LAPACK down more
_GRAPH_PAIRS = 16  # more would cost as much as the whole spectrum of a complete graph
_DENSE_CUBIC, _DENSE_QUADRATIC = 1.3e-10, 4e-8  # seconds; the second counts in small blocks

_INVERTED_ROWS = 600  # from here selected inversion gives the heat faster than eigenvectors do
_INVERTED_FILL = {True: 1 / 10, False: 1 / 50}  # for the heat on rows, and on columns
_INVERTED_SHARE = 1 / 50  # of rows³, the multiplications at which eigenvectors catch up
_MOST_INVERTED_WORK = 2e10  # multiplications: some minutes
WHOLE_HEAT_ROWS = 200  # the heat of a smaller map is not worth splitting it for


def faster_than_dense(block: Block, request: Request) -> Solver | None:
    """The solver that is due, or None for the dense one."""
    if request.solver == "dense" or request.listed:
        return None
    offers = _OFFERS if block.couplings is None else (_with_mass,)
    return next(filter(None, (offer(block, request) for offer in offers)), None)


def _with_mass(block: Block, request: Request) -> Solver | None:
    """Such a star is on a mesh, which always factorises well."""
    is_forced = request.solver == "sparse"
    has_room = block.rank >= _LEAST_RANK_PER_PAIR * (request.n_lowest + SPARE)
    if not (has_room if is_forced else suits_lanczos(block, request.n_lowest)):
        return None
    gram = MassGram(block)
    require_memory(gram.n_bytes, f"a sparse solve of {gram.size:,} rows")
    return partial(summarise, gram)


def _sparse(block: Block, request: Request) -> Solver | None:
    size, rank, is_forced = min(block.shape), block.rank, request.solver == "sparse"
    if size < switch.KERNEL_ROWS and not is_forced:
        return None
    if rank < (_LEAST_RANK_PER_PAIR if is_forced else _RANK_PER_PAIR) * (request.n_lowest + SPARE):
        return None
    may_decline = not is_forced and fits_in_memory(dense_bytes(block.shape))
    is_compiled = size >= switch.KERNEL_ROWS and switch.compiled()
    if may_decline and _fill(block) > _SPARSE_FILL[is_compiled]:
        return None
    if may_decline and not is_compiled and size < _SUPERLU_ROWS:
        return None
    gram = _kernel_gram(block) if is_compiled else SciPyGram(block.wide(), rank)
    dense_seconds = _DENSE_CUBIC * rank**3 + _DENSE_QUADRATIC * rank**2 * (size < _SUPERLU_ROWS)
    if may_decline and (gram.seconds > dense_seconds or not fits_in_memory(gram.n_bytes)):
        return None
    require_memory(gram.n_bytes, f"a sparse solve of {size:,} rows")
    return partial(summarise, gram)


def _complete_graph(block: Block, request: Request) -> Solver | None:
    is_due = (
        request.solver == "auto"
        and request.n_lowest < _GRAPH_PAIRS
        and block.shape[0] >= _SUPERLU_ROWS
        and _fill(block) > _SPARSE_FILL[False]
        and fits_in_memory(2 * dense_bytes(block.shape))
        and heat_may_have_died(block, request.heat_times)
    )
    return partial(solve_complete_graph, block) if is_due else None


_OFFERS: tuple[Callable[[Block, Request], Solver | None], ...] = (_sparse, _complete_graph)


def stays_whole(n_rows: int, n_columns: int, width: int, request: Request) -> bool:
    """Whether a map is solved without looking for its components."""
    is_knit = n_rows <= _KNIT_ROWS and n_columns * width >= _KNIT_COFACES * n_rows
    return (is_knit or min(n_rows, n_columns) <= _UNSPLIT_ROWS) and request.solver != "sparse"


def is_sliced(n_rows: int, n_columns: int, rank: int) -> bool:
    """Whether a whole map is so small that even setting up a block would show."""
    return n_rows * n_columns <= SMALL_MAP and rank < _SLICED_RANK


def batched_rows(request: Request) -> int:
    """The most rows of a component that goes to the batched solver."""
    return _LEAST_RANK_PER_PAIR * SPARE if request.solver == "sparse" else _BATCHED_ROWS


def suits_lanczos(block: Block, count: int) -> bool:
    """Whether `count` eigenvectors come faster from SuperLU than from a dense decomposition."""
    if block.couplings is not None:
        return block.rank > max(_MASS_ROWS, _MASS_RANK_PER_PAIR * (count + SPARE))
    return block.rank > max(_SUPERLU_ROWS, _RANK_PER_PAIR * (count + SPARE))


def inverter_for_heat(block: Block, on_rows: bool, n_times: int) -> Any:
    """The kernels' Gram matrix, if its resolvents give the heat faster than eigenvectors."""
    size = min(block.shape)
    if size < _INVERTED_ROWS or _fill(block) >= _INVERTED_FILL[on_rows] or not switch.compiled():
        return None
    gram = _kernel_gram(block, on_rows)
    most = min(_MOST_INVERTED_WORK, _INVERTED_SHARE * size**3)
    return gram if n_times * gram.pencil.work <= most else None


def _fill(block: Block) -> float:
    return block.facets.size / min(block.shape) ** 2


def _kernel_gram(block: Block, on_rows: bool | None = None) -> Any:
    from .sparse.kernels import CompiledGram  # late, since it imports Numba

    return CompiledGram(block, on_rows)
