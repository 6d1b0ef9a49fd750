"""A one-line progress display on standard error."""

import sys
import time


class Progress:
    """Redraws in place on a terminal; in a log it writes a line for each tenth."""

    def __init__(self, total: int) -> None:
        self.total, self.done, self.start = total, 0, time.monotonic()
        self.in_place = sys.stderr.isatty()
        self._show()

    def advance(self, count: int) -> None:
        tenth = 10 * self.done // self.total
        self.done += count
        if self.in_place or 10 * self.done // self.total > tenth:
            self._show()

    def close(self) -> None:
        if self.in_place:
            print(file=sys.stderr)

    def _show(self) -> None:
        bar = "#" * (20 * self.done // self.total)
        line = f"[{bar:<20}] {self.done}/{self.total} clouds, {time.monotonic() - self.start:.1f} s"
        print(f"\r{line}" if self.in_place else f"{line}\n", end="", file=sys.stderr, flush=True)
