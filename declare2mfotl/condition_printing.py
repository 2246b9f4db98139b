"""A parsed data condition as text again."""

from __future__ import annotations

import re

from mfotl import syntax as s
from mfotl.functions import NEGATE


def _quote(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _term(term: s.Term, inner: bool = False) -> str:
    if isinstance(term, s.Var):
        role, key = term.name.split(".", 1)
        return f"{role}." + (key if re.fullmatch(r"[\w:]+", key) else _quote(key))
    if isinstance(term, s.Const):
        return _quote(term.value) if isinstance(term.value, str) else repr(term.value).replace("inf", "1e999")
    assert isinstance(term, s.Apply)
    if term.function == "i2f":  # The parser puts it around each dividend.
        return _term(term.arguments[0], inner)
    operands = [_term(argument, True) for argument in term.arguments]
    text = f"-{operands[0]}" if term.function == NEGATE else f" {term.function.replace('MOD', '%')} ".join(operands)
    return f"({text})" if inner else text


def format_condition(condition: s.Formula) -> str:
    """Write a condition as it stands in a .decl file."""
    match condition:
        case s.Truth(value):
            return str(value).lower()
        case s.Atom(name, (attribute,)):
            return f"{name} {_term(attribute)}"
        case s.Compare(relation, left, right):
            return f"{_term(left)} {relation} {_term(right)}"
        case s.Not(body):
            return f"not ({format_condition(body)})"
        case s.Junction(operands):
            texts = (
                f"({format_condition(each)})" if isinstance(each, s.Junction) else format_condition(each)
                for each in operands
            )
            return (" and " if isinstance(condition, s.And) else " or ").join(texts)
    raise ValueError(f"{condition} is not a data condition")
