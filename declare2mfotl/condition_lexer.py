"""Cutting a condition into the terminals of condition.lark.

Keys and values are written without quotes and may hold blanks, so each runs up to whatever can follow it.
"""

from __future__ import annotations

import re
from collections.abc import Collection

from mfotl.errors import MfotlError, warn
from mfotl.grammars import Source, Token
from mfotl.values import Value, as_number

_I = re.IGNORECASE
# A quotation mark inside quotes is doubled.
QUOTED = r"""'(?:[^']|'')*+'|"(?:[^"]|"")*+"|‘[^’]*+’|“[^”]*+”"""
_QUOTED = re.compile(QUOTED)
_BLANK = re.compile(r"\s*")
_ROLE = re.compile(r"([ATB])\.(?=\S)")
_NUMBER = re.compile(r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?![\w.:])")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[T ][0-9:.+Z-]+)?")
_CONNECTIVE = r"&&|\|\||(?<![^\s)'\"])(?:and|or)(?![^\s(!])"
_KEY_END = re.compile(
    r"[<>=!≤≥≠()+*,%]|&&|\|\||(?<=\s)[-/]|[-/](?=[\s0-9(]|(?-i:[ATB])\.)|$"
    r"|(?<=\s)(?:(?:and|or|is)(?![^\s(!])|(?:not\s+)?in\s*[({])",
    _I,
)
_VALUE_END = re.compile(rf"{_CONNECTIVE}|[()]|$", _I)
_NEXT_CONNECTIVE = re.compile(rf"{_CONNECTIVE}|$", _I)
_LOOKS_LIKE_CONDITION = re.compile(
    r"^\s*(?:$|[(!)]|(?:not|same|different|exists?)\s|(?:true|false)\s*$|(?-i:[ATB])\.)|[<>=≤≥≠]|\sis\s|\sin\s*[({]", _I
)
_LOOKS_LIKE_TERM = re.compile(r"(?:^|[-+*/(]\s*)[ATB]\.\S|^[-+*/()0-9.\s]*[*(\s][-+*/()0-9.\s]*$")
_HIDDEN_CONDITION = re.compile(r"\s[ATB]\.\w|\s(?:[<>=]|[<>=!]=)\s|^(?:[<>=!]\s|[<>!]?=)")
_LIST_ITEM = re.compile(rf"\s*({QUOTED}|(?:[^,(){{}}]|\([^()]*\))*+)\s*([,)}}]?)")

_BEFORE_OPERAND = [
    ("_LPAR", re.compile(r"\(")),
    ("MINUS", re.compile("-")),
    ("_NOT", re.compile(r"not(?![^\s(])|!(?!=)", _I)),
    ("SAME", re.compile(r"(?:same|different)\s", _I)),
    ("_EXIST", re.compile(r"exists?\s", _I)),
    ("TRUTH", re.compile(rf"(?:true|false)(?=\s*(?:$|\)|{_CONNECTIVE}))", _I)),
]
_AFTER_OPERAND = [
    ("_RPAR", re.compile(r"\)")),
    ("_AND", re.compile(r"and(?![^\s(!])|&&", _I)),
    ("_OR", re.compile(r"or(?![^\s(!])|\|\|", _I)),
    ("RELATION", re.compile(r"is\s+not(?!\S)|is(?![^\s'\"])|(?:not\s+)?in(?=\s*[({])|[<>=!]=|<>|[<>=≤≥≠]", _I)),
    ("PLUS", re.compile(r"\+")),
    ("MINUS", re.compile("-")),
    ("TIMES", re.compile("[*/%]")),
]
_RELATIONS = {
    "is": "=",
    "==": "=",
    "in": "=",
    "is not": "!=",
    "not in": "!=",
    "<>": "!=",
    "≠": "!=",
    "≤": "<=",
    "≥": ">=",
}


def unquote(text: str) -> str:
    """Return what stands between the quotation marks."""
    return text[1:-1].replace(text[0] * 2, text[0])


def _meanings(text: str) -> list[Value]:
    """Return the values that a word stands for. `007` stays text, which still equals the number 7."""
    if _QUOTED.fullmatch(text):
        return [unquote(text)]
    if text.lower() in ("true", "false"):  # Logs hold Booleans as the text true or false.
        return list(dict.fromkeys([text.lower(), text]))
    number = as_number(text)
    return [text if number is None or re.match(r"0[0-9]|\+", text) else number]


class _Scanner:
    def __init__(self, source: Source, keys: Collection[str]) -> None:
        self.source, self.text, self.keys = source, source.text, keys
        self.tokens: list[Token] = []
        self.offset = 0

    def emit(self, kind: str, end: int, value: object = None) -> None:
        self.tokens.append(Token(kind, self.text[self.offset : end].rstrip(), self.offset, value))
        self.offset = self.find(_BLANK, end).end()

    def find(self, pattern: re.Pattern[str], start: int) -> re.Match[str]:
        found = pattern.search(self.text, start)
        assert found, "these patterns match at the end of any text"
        return found

    def fail(self, cause: str, remedy: str) -> MfotlError:
        return MfotlError(cause, self.source.place(self.offset), remedy)

    def take(self, table: list[tuple[str, re.Pattern[str]]]) -> bool:
        for kind, pattern in table:
            if found := pattern.match(self.text, self.offset):
                word = " ".join(found[0].lower().split())
                self.emit(kind, found.end(), _RELATIONS.get(word, word))
                return True
        return False

    def key(self, kind: str) -> None:
        role = _ROLE.match(self.text, self.offset) if kind == "ATTRIBUTE" else None
        start = role.end() if role else self.offset
        if quoted := _QUOTED.match(self.text, start):
            end, key = quoted.end(), unquote(quoted[0])
        else:
            declared = max((len(key) for key in self.keys if self.text.startswith(key, start)), default=0)
            end = self.find(_KEY_END, start + declared).start()
            key = self.text[start:end].strip()
        if not key:
            raise self.fail("expected an attribute or a value here", "A condition looks like A.amount > 100.")
        self.emit(kind, end, (role and role[1], key))

    def value_end(self) -> int:
        """Return where a value ends: at a `)` that it did not open, or an `and` or `or` before a condition."""
        position, depth = self.offset, 0
        while (found := self.find(_VALUE_END, position))[0]:
            depth += (found[0] == "(") - (found[0] == ")")
            position = found.end()
            if depth < 0:
                break
            if found[0] not in "()":
                following = self.text[position : self.find(_NEXT_CONNECTIVE, position).start()]
                if not found[0].isalpha() or _LOOKS_LIKE_CONDITION.search(following):
                    break
        return found.start()

    def value(self, relation: Token) -> None:
        """Read what follows a relation, if it is a bare value and not a term."""
        if _QUOTED.match(self.text, self.offset):
            return
        end = self.value_end()
        text = self.text[self.offset : end].strip()
        if _DATE.fullmatch(text):
            self.emit("VALUES", end, [text])
        elif not text or (_LOOKS_LIKE_TERM.search(text) and (relation.text[0] not in "iI" or _ROLE.search(text))):
            return
        elif relation.value not in ("=", "!="):
            if not re.match(r"[-(0-9.]", text):
                raise self.fail(f"{text!r} is not a number", f"Write A.{text} for an attribute, or '{text}' for text.")
        elif _HIDDEN_CONDITION.search(text) or text[0] in "'\"" or text.count("(") > text.count(")"):
            raise self.fail(f"{text!r} does not look like one value", "Join conditions by and / or; quote odd values.")
        else:
            if re.search(r"\s(?:and|or)\s", text, _I):
                warn(f"read {text!r} as one value; for a choice write in (x, y)", self.source.place(self.offset))
            self.emit("VALUES", end, _meanings(text))

    def values(self) -> None:
        position, members = self.offset + 1, []
        while (item := self.find(_LIST_ITEM, position))[2] and item[1].strip():
            members += _meanings(item[1].strip())
            position = item.end()
            if item[2] != ",":
                self.emit("VALUES", position, members)
                return
        raise self.fail("this list of values is malformed", "Write it like (gold, silver).")

    def operand(self) -> None:
        last = self.tokens[-1].kind if self.tokens else ""
        if last in ("SAME", "_EXIST"):
            self.key("KEY" if last == "SAME" else "ATTRIBUTE")
        elif found := _QUOTED.match(self.text, self.offset):
            self.emit("CONSTANT", found.end(), unquote(found[0]))
        elif found := _NUMBER.match(self.text, self.offset):
            self.emit("CONSTANT", found.end(), as_number(found[0]))
        elif not self.take(_BEFORE_OPERAND):
            self.key("ATTRIBUTE")

    def run(self) -> list[Token]:
        self.offset = self.find(_BLANK, 0).end()
        while self.offset < len(self.text):
            last = self.tokens[-1].kind if self.tokens else ""
            if last not in ("ATTRIBUTE", "KEY", "CONSTANT", "VALUES", "TRUTH", "_RPAR"):
                self.operand()
            elif not self.take(_AFTER_OPERAND):
                self.emit("UNKNOWN", len(self.text))
            elif (relation := self.tokens[-1]).kind == "RELATION":
                if relation.text.lower().endswith("in"):
                    self.values()
                else:
                    self.value(relation)
        return self.tokens


def tokenize(source: Source, keys: Collection[str]) -> list[Token]:
    """Cut a condition. A declared key, one of `keys`, is kept whole whatever it holds."""
    return _Scanner(source, keys).run()
