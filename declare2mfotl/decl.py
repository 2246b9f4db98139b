"""The .decl format: one declaration or constraint on each line."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace

from declare2mfotl.condition_lexer import QUOTED, unquote
from declare2mfotl.model import Constraint, Model
from declare2mfotl.templates import Templates, builtin_templates
from mfotl.errors import MfotlError, Place, warn

_HEAD = re.compile(r"\s*(\w[\w -]*?)\s*\[")
_DECLARATION = re.compile(r"\s*(?:activity\s+\S|bind\s+\S.*:|[^\[|]+:(?:\s|$))")
# A quotation mark opens a quotation only at the start of a word, so that O'Brien is plain text.
_PIECE = re.compile(rf"(?<![^\s\[{{(,=<>.|])(?:{QUOTED})|\|\||.", re.DOTALL)
_SHAPE = "A constraint looks like this: Response[a, b] |activation condition |correlation condition |0,5,s"


def _split_parameters(line: str, start: int, place: Place) -> tuple[list[list[str]], int]:
    """Return the parameters that follow the `[` before `start`, and the offset after their `]`."""
    parameters: list[list[str]] = [[""]]
    braces = brackets = 0
    for piece in _PIECE.finditer(line, start):
        brackets += (piece[0] == "[") - (piece[0] == "]")
        if brackets < 0 and not braces:
            names = [[name.strip() for name in names] for names in parameters]
            return [
                [unquote(name) if re.fullmatch(QUOTED, name) else name for name in each] for each in names
            ], piece.end()
        if piece[0] == "{" and not parameters[-1][-1].strip() and not braces:
            braces = 1
        elif piece[0] == "}" and braces:
            braces = 0
        elif piece[0] == "," and braces:
            parameters[-1].append("")
        elif piece[0] == "," and not brackets:
            parameters.append([""])
        else:
            parameters[-1][-1] += piece[0]
    raise MfotlError(f"this {'{' if braces else '['} is never closed", replace(place, column=start), _SHAPE)


def _split_fields(line: str, start: int, double_bar_is_or: bool) -> list[str]:
    """Return the text before the first `|` and each field, without a trailing comment."""
    fields, depth = [""], 0
    for piece in _PIECE.finditer(line, start):
        depth += (piece[0] == "(") - (piece[0] == ")")
        if (
            piece[0] == "#"
            and line[piece.start() - 1] in " \t]|"
            and not re.search(r"(?:\bis|\bnot|[=(,])\s*$", fields[-1][-20:])
        ):
            break
        if piece[0] == "||" and fields[-1].strip() and (depth > 0 or double_bar_is_or) and line[piece.end() :].strip():
            fields[-1] += piece[0]
        elif piece[0] in ("|", "||"):
            fields += [""] * len(piece[0])
        else:
            fields[-1] += piece[0]
    return [field.strip() for field in fields]


def is_constraint(text: str, templates: Templates | None = None) -> bool:
    """Whether `text` is meant as a constraint, like `Response[a, b]`, and not as a formula, like `F[0,5] b`."""
    head = _HEAD.match(text)
    if not head:
        return False
    if (templates or builtin_templates()).find(head[1]):
        return True
    return not re.match(r"\s*-?[0-9][\w.\s]*,\s*(?:[-0-9*∞]|$)", text[head.end() :]) and not re.search(
        r"\b[A-Z_]+$", head[1]
    )


def parse_constraint(
    line: str, templates: Templates | None = None, place: Place | None = None, keys: Collection[str] = ()
) -> Constraint:
    """Read one constraint, such as `Response[a, b] |A.x > 0 |T.x > A.x |0,5,s`."""
    place = replace(place or Place(), text=line)
    head = _HEAD.match(line)
    if not head:
        raise MfotlError("this is not a constraint", place, _SHAPE)
    template, count = (templates or builtin_templates()).resolve(head[1], replace(place, column=head.start(1) + 1))
    parameters, end = _split_parameters(line, head.end(), place)
    if (
        template.counted
        and len(parameters) == len(template.parameters) + 1
        and re.fullmatch("[0-9]{1,18}", parameters[-1][0])
    ):
        count = int(parameters.pop()[0])
    stray, *fields = _split_fields(line, end, False)
    if (len(fields) > 3 and any(fields[3:])) or len(fields) > 4:
        stray, *fields = _split_fields(line, end, True)
    if stray or any(fields[3:]):
        raise MfotlError(f"unexpected {stray or next(filter(None, fields[3:]))!r} in this constraint", place, _SHAPE)
    activation, correlation, time = [*fields, "", "", ""][:3]
    if len(parameters) == 1 and not time:
        correlation, time = "", correlation
    if re.fullmatch(r"0+\s*,\s*0+\s*,\s*\w+", time):
        warn(f"{time} means no time condition, as in ProM and RuM; for the same instant write [0,0]", place)
    name = template.name + (str(count) if count != 1 or (head[1][-1].isdigit() and template.counted) else "")
    sets = [] if parameters == [[""]] and not template.parameters else parameters
    return Constraint(name, *sets, activation=activation, correlation=correlation, time=time, place=place, keys=keys)


def parse_decl(text: str, source: str = "", templates: Templates | None = None) -> Model:
    """Read a .decl model. Declarations never limit checking, and every other line must be a constraint."""
    constraints = []
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text.removeprefix("\ufeff")), 1):
        if line.strip() and not line.lstrip().startswith(("#", "/")) and not _DECLARATION.match(line):
            constraints.append(parse_constraint(line, templates, Place(source, number)))
    return Model(tuple(constraints))
