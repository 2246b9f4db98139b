"""Constraints and models."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

from declare2mfotl.conditions import parse_condition, parse_time
from mfotl import syntax as s
from mfotl.errors import MfotlError, Place
from mfotl.intervals import Interval


def _spell_activity(name: str) -> str:
    plain = name == name.strip() and name[0] not in "'\"" and not set(name) & set(",[]{}|#")
    return name if plain else '"' + name.replace('"', '""') + '"'


@dataclass(frozen=True, init=False)
class Constraint:
    """A template applied to activities, with conditions as they are written in a .decl file.

    Each parameter is an activity or a set of them. A count is part of the template's name, as in `Existence2`.
    """

    template: str
    parameters: tuple[tuple[str, ...], ...]
    activation: str
    correlation: str
    time: str
    place: Place | None = field(compare=False, repr=False)
    activation_condition: s.Formula = field(repr=False)
    correlation_condition: s.Formula = field(repr=False)
    interval: Interval = field(repr=False)

    def __init__(
        self,
        template: str,
        *parameters: str | Iterable[str],
        activation: str = "",
        correlation: str = "",
        time: str = "",
        place: Place | None = None,
        keys: Collection[str] = (),
    ) -> None:
        """`place` is the line that the constraint was read from, and `keys` are attributes declared near it."""
        sets = tuple((each,) if isinstance(each, str) else tuple(dict.fromkeys(each)) for each in parameters)
        if not all(names and all(names) for names in sets):
            raise MfotlError("a parameter is empty", place, "Name an activity in each, as in Response[a, b].")
        activation, correlation, time = activation.strip(), correlation.strip(), time.strip()

        def locate(text: str) -> Place | None:
            start = place.text.find(text, max(place.text.find("|"), 0)) if place and place.text else -1
            return replace(place, column=start + 1) if place and start >= 0 else place

        self.__dict__.update(
            template=template,
            parameters=sets,
            activation=activation,
            correlation=correlation,
            time=time,
            place=place,
            activation_condition=parse_condition(activation, False, locate(activation), keys),
            correlation_condition=parse_condition(correlation, True, locate(correlation), keys),
            interval=parse_time(time, locate(time)),
        )

    def __str__(self) -> str:
        """Return the constraint as a line of a .decl file."""
        sets = (
            ", ".join(map(_spell_activity, names)).join("{}" if len(names) > 1 else ("", ""))
            for names in self.parameters
        )
        fields = [self.activation, self.correlation, self.time]
        if len(self.parameters) == 1 and not self.correlation:
            del fields[1]
        conditions = "".join(f" |{text}" for text in fields) if any(fields) else ""
        return f"{self.template}[{', '.join(sets)}]{conditions}"


@dataclass(frozen=True)
class Model:
    """A Declare model: its constraints, in order."""

    constraints: tuple[Constraint, ...]
