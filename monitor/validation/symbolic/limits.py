"""The ways in which a search ends without an answer."""

from __future__ import annotations

from time import monotonic

from mfotl.errors import MfotlError, Place


class UndecidedError(MfotlError):
    """No answer can be vouched for: a formula is outside what the encoding covers, or the solver gave up."""


def not_covered(what: str, place: Place | None = None) -> UndecidedError:
    """Return the refusal of something that the encoding leaves out."""
    remedy = "Leave it out, or run both sides on a log with `mfotl check`."
    return UndecidedError(f"{what} is outside what the symbolic encoding covers", place, remedy)


class Clock:
    """A time limit, and how far the search had come."""

    def __init__(self, seconds: float | None) -> None:
        if seconds is not None and not seconds > 0:
            raise MfotlError(f"the time limit must be positive, not {seconds}", remedy="Give a number of seconds.")
        self.seconds, self.started, self.length = seconds, monotonic(), 0

    def left(self) -> float:
        """Return the seconds that remain, or give up if none do."""
        if self.seconds is None:
            return float("inf")
        if (left := self.started + self.seconds - monotonic()) <= 0:
            raise self.expired()
        return left

    def expired(self) -> UndecidedError:
        """Return the error for running out of time."""
        cause = f"no answer within {self.seconds:g} s; the search had reached traces of {events(self.length)}"
        return UndecidedError(cause, remedy="Lower --bound, or raise --time-limit.")


def events(count: int) -> str:
    """Spell a number of events."""
    return f"{count} event{'s' * (count != 1)}"
