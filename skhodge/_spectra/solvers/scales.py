"""Solving one map at many scales: each is a prefix, and each of its components a block."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..._tasks import Spread, in_turn
from ..._types import Array
from ..operators.boundary import Block
from ..operators.components import components_of, in_order_of_use
from .batched import batched_eigenvalues
from .choice import batched_rows, is_sliced, stays_whole
from .dense import gram_eigenvalues, trusted
from .interface import NOTHING, Request, Spectrum
from .solve import solve_block

Task = tuple[Block, Request, float]  # the arguments of `solve_block`
Plan = dict[int, tuple[Array, list[int]]]  # for each prefix, the eigenvalues at hand and its tasks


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
    if block.couplings is not None:  # its star has a matrix for each scale
        return plan | {block.shape[1]: (NOTHING.values, [first_task])}, [(block, request, 1.0)]
    block, first_use = in_order_of_use(block)
    row_counts = first_use.searchsorted(sizes).tolist()
    ranks = (block.pivots >= 0).nonzero()[0].searchsorted(sizes).tolist()
    matrix, width = None, block.facets.shape[1]
    # Largest first: a refusal should come before any wait.
    for n_columns, n_rows, rank in sorted({*zip(sizes, row_counts, ranks, strict=True)})[::-1]:
        if not n_columns:
            break
        whole = stays_whole(n_rows, n_columns, width, request)
        if whole and is_sliced(n_rows, n_columns, rank):
            if matrix is None or len(matrix) < n_rows:
                matrix = block.part(slice(n_rows), slice(n_columns)).dense()
            values = gram_eigenvalues(matrix[:n_rows, :n_columns])[-rank:]
            if trusted(values):
                plan[n_columns] = values, []
                continue
        prefix = block.part(slice(n_rows), slice(n_columns))
        values, rest = (NOTHING.values, [prefix]) if whole else _apart(prefix, request)
        plan[n_columns] = values, [first_task + len(tasks) + k for k in range(len(rest))]
        tasks += [(part, request, part.rank / max(ranks)) for part in rest]
    return plan, tasks


def _apart(block: Block, request: Request) -> tuple[Array, list[Block]]:
    """The eigenvalues of the small components, and the other components."""
    if (found := components_of(block)) is None:
        return NOTHING.values, [block]
    is_done = found.parts.n_rows <= batched_rows(request)
    small, values = found.parts.chosen(is_done), NOTHING.values
    if is_done.any():
        values, is_trusted = batched_eigenvalues(found.block, small)
        values, is_done[is_done] = values[is_trusted.repeat(small.rank)], is_trusted
    return values, [found.block.part(*where) for where in found.parts.chosen(~is_done).slices()]
