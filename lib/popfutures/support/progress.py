"""Progress on standard error, shown to people and kept out of notebooks' stored outputs."""

import contextlib
import sys
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress(label: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Yield a function that advances a bar. Without a terminal, the label is printed once."""
    if "ipykernel" in sys.modules:
        yield lambda amount: None
    elif not sys.stderr.isatty():
        print(f"{label}...", file=sys.stderr, flush=True)
        yield lambda amount: None
    else:
        from rich.console import Console  # a run with nothing to fit is spared the import
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(label, total=total)
            yield lambda amount: bar.advance(task, amount)
