"""What workers tell the driver that they work for."""

from typing import Any

from evofuzzy.errors import InputError


class UnusableClusterError(InputError):
    """The workers that were asked for cannot be used. The run itself is sound."""


class Listener:
    """This one hears nothing."""

    def say(self, message: str) -> None:
        """Something that the user should know."""

    def remember(self, leftovers: dict[str, Any] | None) -> None:
        """What would have to be cleared away if the driver were killed now; None for nothing."""
