"""Wireshark's display filter language, compiled to a function of a row."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from lark import Lark, Token, Tree, UnexpectedInput

from scipdi.errors import InputError, suggestion
from scipdi.filters import literals
from scipdi.filters.fields import Field, Kind, Value, catalogue
from scipdi.filters.rows import Row
from scipdi.wording import listed, printable

Test = Callable[[Row], bool]
_Values = Callable[[Row], list[Any]]

_GRAMMAR = r"""
?either: unequal (("||" | "or") unequal)*
?unequal: both (("^^" | "xor") both)*
?both: factor (("&&" | "and") factor)*
?factor: ("!" | "not") factor -> negation
       | "(" either ")"
       | term -> presence
       | term (RELATION | relation) term -> comparison
       | term "contains" term -> contains
       | term ("matches" | "~") (STRING | RAW) -> matches
       | term "in" set -> member
       | term "not" "in" set -> stranger
!relation: "eq" | "ne" | "lt" | "le" | "gt" | "ge" | "any_eq" | "all_eq" | "any_ne" | "all_ne"
set: "{" item (","? item)* "}"
item: (WORD | STRING) (".." WORD)?
term: (WORD | STRING | RAW) [SLICE] [("&" | "bitand") WORD]

RELATION.2: /===|!==|~=|==|!=|<=|>=|<|>/
WORD: /[-:]?\w+(?:[.:-]\w+)*:?|'(?:[^'\\]|\\[^']+|\\')'/
STRING: /"(?:[^"\\]|\\.)*"/
RAW.2: /r"(?:[^"\\]|\\.)*"/
SLICE: /\[[^\]]*\]/
%ignore /\s+/
"""
# As in Wireshark, `==` holds if any occurrence is equal, and `!=` only if all differ.
_RELATIONS: dict[str, tuple[Callable[[Any, Any], bool], Callable[[Any], bool]]] = {
    name: (relation, quantifier)
    for names, relation, quantifier in (
        ("== eq any_eq", operator.eq, any),
        ("=== all_eq", operator.eq, all),
        ("!= ne all_ne", operator.ne, all),
        ("!== ~= any_ne", operator.ne, any),
        ("< lt", operator.lt, any),
        ("<= le", operator.le, any),
        ("> gt", operator.gt, any),
        (">= ge", operator.ge, any),
    )
    for name in names.split()
}


@dataclass(frozen=True, slots=True)
class Filter:
    test: Test
    fields: frozenset[str]


class FilterError(InputError):
    def __init__(self, text: str, start: int, size: int, problem: str) -> None:
        self.start, self.problem = start, problem
        pointer = " " * len(printable(text[:start])) + "^" * max(size, 1)
        super().__init__(f"the filter is wrong: {problem}\n  {printable(text)}\n  {pointer}")


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="either", parser="lalr")


def compile_filter(text: str) -> Filter:
    compiler = _Compiler(text)
    try:
        test = compiler.test(_parser().parse(text))
    except UnexpectedInput as error:
        token = getattr(error, "token", None)
        if token is not None and token.type == "$END":
            raise FilterError(text, len(text), 1, "it ends too early") from None
        start = error.pos_in_stream or 0
        found = str(token or text[start])
        advice = {"=": " Compare with ==.", "'": " Put text in double quotes."}.get(found, "")
        problem = f"'{printable(found)}' does not belong here.{advice}"
        raise FilterError(text, start, len(found), problem) from None
    except RecursionError:
        raise FilterError(text[:60], 0, 1, "it is nested too deeply") from None
    return Filter(test, frozenset(compiler.fields))


class _Compiler:
    def __init__(self, text: str) -> None:
        self._text = text
        self.fields: set[str] = set()

    def _wrong(self, token: Token, problem: str) -> FilterError:
        return FilterError(self._text, token.start_pos or 0, len(token), printable(problem))

    def test(self, node: Any) -> Test:
        parts = node.children
        if node.data in ("either", "unequal", "both", "negation"):
            tests = [self.test(part) for part in parts]
            combine: dict[str, Test] = {
                "either": lambda row: any(test(row) for test in tests),
                "both": lambda row: all(test(row) for test in tests),
                "unequal": lambda row: sum(test(row) for test in tests) % 2 == 1,
                "negation": lambda row: not tests[0](row),
            }
            return combine[node.data]
        if node.data == "comparison":
            return self._comparison(*parts)
        field, values = self._field(parts[0])
        if node.data == "presence":
            masked = parts[0].children[2] is not None
            return lambda row: any(map(_has_bits, values(row))) if masked else bool(values(row))
        if node.data in ("member", "stranger"):
            inside = self._set(field, parts[1])
            if node.data == "member":
                return lambda row: any(map(inside, values(row)))
            return lambda row: bool(found := values(row)) and not any(map(inside, found))
        if field.kind is Kind.NUMBER and not (node.data == "matches" and field.code):
            raise self._wrong(
                parts[0].children[0], f"'{node.data}' needs text or bytes, not a number"
            )
        if node.data == "contains":
            needle = self._literal(field, parts[1].children[0], whole=False)[0]
            return lambda row: any(needle in value for value in values(row))
        return self._matches(field, values, parts[1])

    def _matches(self, field: Field, values: _Values, token: Token) -> Test:
        try:
            pattern = literals.pattern(_text(token))
        except re.error as error:
            raise self._wrong(token, f"this is no regular expression: {error}") from None

        def as_text(value: Any) -> str:
            if field.code:
                return field.code.names.get(value, "")
            return value.decode("latin-1") if isinstance(value, bytes) else str(value)

        return lambda row: any(pattern.search(as_text(value)) for value in values(row))

    def _comparison(self, left: Any, sign: Any, right: Any) -> Test:
        name = sign.children[0] if isinstance(sign, Tree) else sign
        relation, quantifier = _RELATIONS[str(name)]
        if not _names_field(left) and _names_field(right):
            left, right, forward = right, left, relation
            relation = lambda a, b: forward(b, a)  # noqa: E731
        field, values = self._field(left)
        others: _Values
        # `rule == state` compares two fields, but `state == closed` needs no quotes.
        if _names_field(right):
            other, others = self._field(right)
            if other.kind is not field.kind:
                raise self._wrong(
                    right.children[0], f"{field.name} and {other.name} differ in kind"
                )
        else:
            constants = self._literal(field, right.children[0])
            others = lambda row: constants  # noqa: E731

        def test(row: Row) -> bool:
            verdicts = [relation(a, b) for a in values(row) for b in others(row)]
            return bool(verdicts) and quantifier(verdicts)

        return test

    def _set(self, field: Field, node: Any) -> Callable[[Any], bool]:
        ranges: list[tuple[Any, Any]] = []
        for item in node.children:
            low, *high = (self._literal(field, token) for token in item.children)
            ranges += [(low[0], high[0][0])] if high else [(each, each) for each in low]
        return lambda value: any(low <= value <= high for low, high in ranges)

    def _field(self, term: Any) -> tuple[Field, _Values]:
        name, part, mask = term.children
        if not _names_field(term):
            hint = suggestion(name, catalogue()) or _by_ending(name) or " See `scipdi fields`."
            raise self._wrong(name, f"{name} is not a field.{hint}")
        field = catalogue()[name]
        self.fields.add(field.name)
        values: _Values = field.values
        if part is not None:
            field, values = self._slice(field, part)
        return field, values if mask is None else self._masked(field, values, mask)

    def _masked(self, field: Field, values: _Values, mask: Token) -> _Values:
        if field.kind is Kind.BYTES:
            (octets,) = self._literal(field, mask)
            return lambda row: [bytes(map(operator.and_, each, octets)) for each in values(row)]
        bits = literals.number(mask)
        if not isinstance(bits, int) or field.kind is not Kind.NUMBER:
            raise self._wrong(mask, "'&' needs a number or bytes on both sides")
        return lambda row: [int(value) & bits for value in values(row)]

    def _slice(self, field: Field, token: Token) -> tuple[Field, _Values]:
        try:
            ranges = literals.ranges(token[1:-1])
        except ValueError:
            ranges = []
        if not ranges or field.kind is Kind.NUMBER:
            raise self._wrong(
                token, "a slice takes text or bytes, as [start:length] or [first-last]"
            )

        def sliced(value: bytes) -> bytes | None:
            parts = [value[start:][:size] for start, size in ranges]
            is_whole = all(
                size in (None, len(part)) and start >= -len(value)
                for part, (start, size) in zip(parts, ranges, strict=True)
            )
            return b"".join(parts) if is_whole else None

        def values(row: Row) -> list[Any]:
            whole = (v.encode("latin-1") if isinstance(v, str) else v for v in field.values(row))
            parts = (sliced(value) for value in whole if isinstance(value, bytes))
            return [part for part in parts if part is not None]

        return Field(field.name, Kind.BYTES, field.label, values), values

    def _literal(self, field: Field, token: Token, whole: bool = True) -> list[Any]:
        """The values that a word stands for in this field: a name may have several numbers."""
        text, quoted = _text(token), token.type != "WORD"
        if field.kind is Kind.TEXT:
            if whole and field.choices and text not in field.choices:
                hint = suggestion(text, field.choices) or f" It can be {listed(field.choices)}."
                raise self._wrong(token, f"{field.name} is never '{text}'.{hint}")
            return [text]
        if field.kind is Kind.BYTES:
            try:
                return [text.encode("latin-1") if quoted else literals.octets(text)]
            except ValueError:
                raise self._wrong(
                    token, f'{field.name} holds bytes: write 01:ff or "text"'
                ) from None
        number = None if quoted else literals.number(text)
        codes: list[Value] = list(field.code.codes(text)) if field.code else []
        if number is None and not codes:
            names = (
                [*field.code.harmonised.values(), *field.code.german.values()] if field.code else []
            )
            hint = suggestion(text, names) or (
                f" Known: {listed(dict.fromkeys(names))}." if names else ""
            )
            raise self._wrong(token, f"'{text}' is no number and no value of {field.name}.{hint}")
        return codes if number is None else [number]


def _names_field(term: Any) -> bool:
    return bool(term.children[0].type == "WORD" and term.children[0] in catalogue())


def _by_ending(name: str) -> str:
    ending = "." + name.rpartition(".")[2]
    return next((f" Did you mean {each}?" for each in catalogue() if each.endswith(ending)), "")


def _has_bits(value: int | bytes) -> bool:
    return any(value) if isinstance(value, bytes) else bool(value)


def _text(token: Token) -> str:
    if token.type == "STRING":
        return literals.unescaped(token[1:-1])
    return token[2:-1] if token.type == "RAW" else str(token)
