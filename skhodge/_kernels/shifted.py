"""G − zI = L D Lᵀ for four complex z at once, and the diagonal of its inverse.

An entry is two vectors, the real parts and the imaginary ones, with a shift in each lane. Fronts
are lower triangles packed by rows.
"""

import math
from typing import Any

import numpy as np

from .._types import Array
from .fronts import Fronts
from .jit import helper, kernel
from .lanes import makers, store
from .pointers import bare

SHIFTS = 4  # a fit needs 9 to 12, of which wider vectors would waste many
ENTRY = 2 * SHIFTS
PANEL, STRIP = 24, 8  # columns eliminated, and updated, at once: they stay in the first cache
load, spread = makers(SHIFTS)


@helper
def _row(i: int) -> int:
    return i * (i + 1) // 2 * ENTRY


@helper
def _get(array: Array, at: int) -> tuple[Any, Any]:
    return load(array, at), load(array, at + SHIFTS)


@helper
def _put(array: Array, at: int, real: Any, imag: Any) -> None:
    store(array, at, real)
    store(array, at + SHIFTS, imag)


@kernel
def factorise(
    fronts: Fronts,
    shifts: Array,
    front: Array,
    top: int,
    panel: Array,
    waiting: Array,
    pivots: Array,
    factor: Array,
) -> None:
    """Fill `pivots`, and `factor` by columns unless it is empty.

    `front`, `panel` and `waiting` are scratch space; in the first, the stack begins at `top`.
    """
    n_fronts, keeps_factor = len(waiting), len(factor) > 0
    first, row_start, _, in_parent, parent = bare(*fronts[:5])
    entry_start, entry_place, entries, diagonal = bare(*fronts[5:])
    shifts, front, panel, waiting = bare(shifts, front, panel, waiting)
    pivots, factor = bare(pivots, factor)
    zero = spread(0.0)
    inverses, scaled, rows = 0, PANEL * ENTRY, (1 + STRIP) * PANEL * ENTRY  # the parts of `panel`
    depth = written = 0
    for s in range(n_fronts):
        own, size = first[s + 1] - first[s], row_start[s + 1] - row_start[s]
        for at in range(0, _row(size), ENTRY):
            _put(front, at, zero, zero)
        for j in range(own):
            column = first[s] + j
            real = spread(diagonal[column]) - load(shifts, 0)
            _put(front, _row(j) + j * ENTRY, real, zero - load(shifts, SHIFTS))
            for k in range(entry_start[column], entry_start[column + 1]):
                at = _row(np.intp(entry_place[k])) + j * ENTRY
                store(front, at, spread(entries[k]))
        while depth and parent[waiting[depth - 1]] == s:
            depth -= 1
            child = waiting[depth]
            low, high = row_start[child] + first[child + 1] - first[child], row_start[child + 1]
            top -= _row(high - low)
            source = top
            for a in range(low, high):
                target = _row(np.intp(in_parent[a]))
                for b in range(low, a + 1):
                    at = target + in_parent[b] * ENTRY
                    (real, imag), (more, other) = _get(front, at), _get(front, source)
                    _put(front, at, real + more, imag + other)
                    source += ENTRY

        for begin in range(0, own, PANEL):
            end = min(begin + PANEL, own)
            span, last = (end - begin) * ENTRY, end == own
            low = begin
            while low < size:  # a strip's rows of L D stay in the first cache
                high = min(low + STRIP, end if low < end else size)
                for j in range(min(high, end) - begin):
                    theirs = rows + j * span
                    for i in range(max(low, begin + j), high):  # independent, so they overlap
                        held = scaled + (i - low) * span
                        real, imag = _get(front, _row(i) + (begin + j) * ENTRY)
                        for p in range(0, j * ENTRY, ENTRY):
                            (a, b), (c, d) = _get(panel, held + p), _get(panel, theirs + p)
                            real, imag = real - (a * c - b * d), imag - (a * d + b * c)
                        if begin + j == i:
                            _put(pivots, (first[s] + i) * ENTRY, real, imag)
                            norm = spread(1.0) / (real * real + imag * imag)
                            _put(panel, inverses + j * ENTRY, real * norm, zero - imag * norm)
                        else:
                            _put(panel, held + j * ENTRY, real, imag)
                            a, b = _get(panel, inverses + j * ENTRY)
                            mine = rows + (i - begin) * span + j * ENTRY
                            _put(panel, mine, real * a - imag * b, real * b + imag * a)
                # Two rows by two columns. One that is missing repeats the other, or is overwritten.
                for j in range(end, high, 2):
                    for i in range(max(low, j), high, 2):
                        lower = min(i + 1, high - 1)
                        down, right = (lower - i) * span, j < lower
                        upper_right, lower_right = (j < i) * ENTRY, right * ENTRY
                        at, under = _row(i) + j * ENTRY, _row(lower) + j * ENTRY
                        (w, ww), (x, xx) = _get(front, at), _get(front, at + upper_right)
                        (y, yy), (z, zz) = _get(front, under), _get(front, under + lower_right)
                        held, theirs = scaled + (i - low) * span, rows + (j - begin) * span
                        for p in range(0, span, ENTRY):
                            (a, b), (e, f) = _get(panel, held + p), _get(panel, held + down + p)
                            c, d = _get(panel, theirs + p)
                            w, ww = w - a * c + b * d, ww - a * d - b * c
                            y, yy = y - e * c + f * d, yy - e * d - f * c
                            c, d = _get(panel, theirs + right * span + p)
                            x, xx = x - a * c + b * d, xx - a * d - b * c
                            z, zz = z - e * c + f * d, zz - e * d - f * c
                        if last:  # straight to the stack
                            at = top + _row(i - own) + (j - own) * ENTRY
                            under = top + _row(lower - own) + (j - own) * ENTRY
                        _put(front, at + upper_right, x, xx)
                        _put(front, under + lower_right, z, zz)
                        _put(front, at, w, ww)
                        _put(front, under, y, yy)
                low = high
            for j in range(begin, end if keeps_factor else 0):
                for i in range(j + 1, size):
                    real, imag = _get(panel, rows + (i - begin) * span + (j - begin) * ENTRY)
                    _put(factor, written, real, imag)
                    written += ENTRY
        top += _row(size - own)
        waiting[depth] = s
        depth += 1


@kernel
def log_products(pivots: Array, logs: Array) -> bool:
    """Σ log of each lane's pivots, into `logs`; False if one is not in the lower half plane.

    A running product costs less than logarithms. Each pivot turns it clockwise by under π.
    """
    for lane in range(SHIFTS):
        real, imag, size, half_turns = 1.0, 0.0, 0.0, 0
        for at in range(lane, len(pivots), ENTRY):
            a, b = pivots[at], pivots[at + SHIFTS]
            if not b < 0:
                return False
            real, imag = real * a - imag * b, real * b + imag * a
            crossed = imag > 0 or (imag == 0 and real < 0)
            half_turns += crossed
            real, imag = (-real, -imag) if crossed else (real, imag)
            norm = abs(real) - imag
            if not 1e-100 < norm < 1e100:
                real, imag, size = real / norm, imag / norm, size + math.log(norm)
        logs[lane] = size + math.log(math.hypot(real, imag))
        logs[SHIFTS + lane] = math.atan2(imag, real) - math.pi * half_turns
    return True


@kernel
def invert(fronts: Fronts, factor: Array, pivots: Array, path: Array, column: Array) -> None:
    """Replace `pivots` by the diagonal of the inverse: Takahashi's recurrence, from the roots down.

    `path` holds the inverse on the fronts from a root to the current one.
    """
    first, row_start, in_parent = fronts.first, fronts.row_start, fronts.in_parent
    begins, ends = np.zeros(len(first), np.intp), np.zeros(len(first), np.intp)
    zero, read = spread(0.0), len(factor)
    for s in range(len(fronts.parent) - 1, -1, -1):
        own, size = first[s + 1] - first[s], row_start[s + 1] - row_start[s]
        base = begins[s] = ends[fronts.parent[s]]
        ends[s] = base + _row(size)
        for i in range(own, size):
            source = begins[fronts.parent[s]] + _row(np.intp(in_parent[row_start[s] + i]))
            for j in range(own, i + 1):
                real, imag = _get(path, source + np.intp(in_parent[row_start[s] + j]) * ENTRY)
                _put(path, base + _row(i) + j * ENTRY, real, imag)
        for j in range(own - 1, -1, -1):
            read -= (size - j - 1) * ENTRY
            below = read - (j + 1) * ENTRY
            for i in range(j + 1, size):
                here, (e, f) = base + _row(i), _get(factor, below + i * ENTRY)
                a, b = _get(path, here + i * ENTRY)
                real, imag = b * f - a * e, zero - a * f - b * e
                for k in range((j + 1) * ENTRY, i * ENTRY, ENTRY):
                    (a, b), (c, d) = _get(path, here + k), _get(factor, below + k)
                    real, imag = real - (a * c - b * d), imag - (a * d + b * c)
                    c, d = _get(column, k)
                    _put(column, k, c - a * e + b * f, d - a * f - b * e)
                _put(column, i * ENTRY, real, imag)
            a, b = _get(pivots, (first[s] + j) * ENTRY)
            real, imag = a / (a * a + b * b), (zero - b) / (a * a + b * b)
            for i in range(j + 1, size):
                (a, b), (c, d) = _get(column, i * ENTRY), _get(factor, below + i * ENTRY)
                real, imag = real - (a * c - b * d), imag - (a * d + b * c)
                _put(path, base + _row(i) + j * ENTRY, a, b)
            _put(path, base + _row(j) + j * ENTRY, real, imag)
            _put(pivots, (first[s] + j) * ENTRY, real, imag)
