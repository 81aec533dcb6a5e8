"""A progress bar for long work, shown only where a person is watching."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_DELAY_SECONDS = 2.0


def in_notebook() -> bool:
    return "ipykernel" in sys.modules


def _watched() -> bool:
    """Whether the output goes to a notebook or a terminal."""
    return in_notebook() or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def progress(total: float, label: str) -> Iterator[Callable[[float], object]]:
    """Yield a function that reports how much more of `total` is done."""
    if not _watched():
        yield lambda done: None
        return
    from tqdm import tqdm

    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(total=total, desc=label, delay=_DELAY_SECONDS, leave=False, bar_format=layout) as bar:
        yield lambda done: bar.update(min(done, total - bar.n))
