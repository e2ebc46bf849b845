"""Progress on standard error: a bar in a terminal, and plain lines in a log."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn


class Reporter:
    def __init__(self, enabled: bool) -> None:
        self._console = Console(stderr=True, quiet=not enabled, markup=False, highlight=False)

    def say(self, message: str) -> None:
        self._console.print(message, soft_wrap=True, emoji=False)

    @contextmanager
    def counting(self, total: int) -> Iterator[Callable[[], None]]:
        """Yields the function to call after each batch."""
        console, done = self._console, 0
        live = (console.is_terminal or console.is_jupyter) and not console.quiet
        columns = *Progress.get_default_columns(), TimeElapsedColumn()
        with Progress(*columns, console=console, disable=not live) as bar:
            task = bar.add_task("Simulating", total=total, completed=done)

            def count_one() -> None:
                nonlocal done
                done += 1
                bar.advance(task)
                if not live and 10 * done // total > 10 * (done - 1) // total:
                    self.say(f"Simulated {done} of {total} batches")

            yield count_one
