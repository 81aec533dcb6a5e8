"""The options that were given, so that one which nothing uses is an error and not ignored."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from rrtable.cli.flags import flag
from rrtable.errors import MethodError


class Given(dict[str, Any]):
    def __init__(self, options: Mapping[str, Any]) -> None:
        super().__init__(options)
        self.used: set[str] = set()

    def take(self, *names: str) -> dict[str, Any]:
        """Those of these options that were given."""
        self.used.update(names)
        return {name: self[name] for name in names if name in self}

    def one(self, name: str, default: Any = None) -> Any:
        return self.take(name).get(name, default)

    def taken_by(self, function: Callable[..., Any]) -> dict[str, Any]:
        """The options that a function has parameters for."""
        return self.take(*inspect.signature(function).parameters)

    def check_all_used(self) -> None:
        for name in sorted(self.keys() - self.used):
            written = f"--no-{name}" if self[name] is False else flag(name)
            raise MethodError(
                f"{written} has no effect here. Give --output with a format that it shapes, or "
                "see rrtable --help for what it goes with."
            )
