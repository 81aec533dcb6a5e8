"""The options that were given, so that one which nothing uses is an error and not ignored."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from rrtable.cli.flags import flag
from rrtable.errors import MethodError


class CommandOptions(dict[str, Any]):
    """The command's options by name, with a record of which ones have been read."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        super().__init__(options)
        self.used: set[str] = set()

    def take(self, *names: str) -> dict[str, Any]:
        """Mark these options as used, and return those that the user gave."""
        self.used.update(names)
        return {name: self[name] for name in names if name in self}

    def one(self, name: str, default: Any = None) -> Any:
        """Mark one option as used, and return its value or the default."""
        return self.take(name).get(name, default)

    def taken_by(self, function: Callable[..., Any]) -> dict[str, Any]:
        """The options that a function has parameters for."""
        return self.take(*inspect.signature(function).parameters)

    def check_all_used(self) -> None:
        """Raise an error for an option that was given and never read."""
        for name in sorted(self.keys() - self.used):
            written = flag(name)
            if self[name] is False:
                written = "--no-any-row" if name == "any_label" else f"--no-{name}"
            raise MethodError(
                f"{written} has no effect here. Give --output with a format that it shapes, or "
                "see rrtable --help for what it goes with."
            )
