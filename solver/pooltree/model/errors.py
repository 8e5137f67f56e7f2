"""What can go wrong through no fault of pooltree's."""

import warnings


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


class InfeasibleError(ValueError):
    """No procedure, or none of the chosen strategy, meets the limits."""


class Notice(UserWarning):
    """Something was assumed that the user should know about."""


def notify(message: str) -> None:
    warnings.warn(message, Notice, stacklevel=3)


def require_whole(name: str, value: object, least: int = 1) -> None:
    """Accepts None, which stands for a default or for no limit."""
    if value is None:
        return
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def require_size(size: int, most: int, why: str) -> None:
    require_whole("the number of samples", size)
    if size > most:
        raise InputError(f"{size} samples are out of reach, and {most} is the limit: {why}.")
