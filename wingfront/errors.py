"""What wingfront raises and warns."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches


class WingfrontError(Exception):
    """Base of every error that wingfront raises on purpose."""


class InputError(WingfrontError, ValueError):
    """Bad input. The message names the file, the key and the remedy."""


class NumericalError(WingfrontError, ArithmeticError):
    """A computation failed, or could not reach the accuracy asked for."""


class ResourceError(WingfrontError):
    """A run would not fit in memory."""


class WingfrontWarning(UserWarning):
    """The result stands, but has a limit that the user should know."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def caution(message: str) -> None:
    """Warn of a limit of a run, unless this thread is `collecting` such warnings."""
    collected = _collected.get()
    if collected is None:
        warnings.warn(message, WingfrontWarning, stacklevel=3)
    elif message not in collected:
        collected.append(message)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather cautions, to carry them out of a worker. `warnings.catch_warnings` would mix those of all threads."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file or key in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        if not place or str(error).startswith(f"{place}: "):
            raise
        raise InputError(f"{place}: {error}") from None


def suggest(name: object, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else a list of them."""
    names = list(known)
    by_case = {other.casefold(): other for other in names}
    nearest = get_close_matches(str(name).casefold(), by_case, n=1)
    if nearest:
        return f"Did you mean {by_case[nearest[0]]!r}?"
    if not names:
        return "Remove it."
    return f"Use one of: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."
