"""Wireshark's display filter language, compiled to a function of a row."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import product, starmap
from typing import Any

from lark import Lark, Token, Tree, UnexpectedInput

from scipdi.common.wording import listed, printable
from scipdi.errors import InputError, suggestion
from scipdi.settings import Settings
from scipdi.settings.moments import parse_moment
from scipdi.views.filters import literals
from scipdi.views.filters.fields import Field, Kind, Value, catalogue, no_such_field
from scipdi.views.filters.functions import FUNCTIONS
from scipdi.views.filters.rows import Row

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
       | term "not" "in" set -> not_member
!relation: "eq" | "ne" | "lt" | "le" | "gt" | "ge" | "any_eq" | "all_eq" | "any_ne" | "all_ne"
set: "{" item (","? item)* "}"
item: (WORD | STRING) (".." WORD)?
term: (WORD | STRING | RAW | call) [SLICE] [("&" | "bitand") WORD]
call: WORD "(" term ")"

RELATION.2: /===|!==|~=|==|!=|<=|>=|<|>/
WORD: /(?:[0-9a-fA-F:]*::[\w:]*(?:\.\d+)*|[-:]?\w+(?:[.:-]\w+)*:?)(?:\/\w+)?/
    | /'(?:[^'\\]|\\[^']+|\\')'/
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
    """A compiled display filter, with the names of the fields that it uses."""

    _test: Test
    fields: frozenset[str]
    needs_copies: bool

    def match(self, row: Row) -> Row | None:
        """The row as its first copy that fits. Each is tried alone, as a frame is in Wireshark."""
        return next(filter(self._test, row.as_each_copy() if self.needs_copies else [row]), None)

    def test(self, row: Row) -> bool:
        return self.match(row) is not None


class FilterError(InputError):
    """A mistake in a filter. Its message shows the filter, and points at the place."""

    def __init__(self, text: str, start: int, size: int, problem: str) -> None:
        self.start, self.problem = start, problem
        pointer = " " * len(printable(text[:start])) + "^" * max(size, 1)
        super().__init__(f"the filter is wrong: {problem}\n  {printable(text)}\n  {pointer}")


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="either", parser="lalr")


def compile_filter(text: str, copies: bool = True, settings: Settings | None = None) -> Filter:
    """Compile a filter. `copies` says whether the rows will hold each channel's copy."""
    known = catalogue(settings)
    compiler = _Compiler(text, copies, known)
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
    needs_copies = any(known[name].of_copy for name in compiler.fields)
    return Filter(test, frozenset(compiler.fields), needs_copies)


class _Compiler:
    """Turns the parse tree of one filter into a test, and collects the fields that it names."""

    def __init__(self, text: str, copies: bool, known: Mapping[str, Field]) -> None:
        self._text, self._copies, self._known = text, copies, known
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
        field = self._field(parts[0])
        values: _Values = field.values
        if node.data == "presence":
            if isinstance(parts[0].children[0], Tree):
                raise self._wrong(_word(parts[0]), f"compare {field.name} with something")
            masked = parts[0].children[2] is not None
            return lambda row: any(map(_has_bits, values(row))) if masked else bool(values(row))
        if node.data in ("member", "not_member"):
            inside = self._set(field, parts[1])
            if node.data == "member":
                return lambda row: any(map(inside, values(row)))
            return lambda row: bool(found := values(row)) and not any(map(inside, found))
        if field.kind not in (Kind.TEXT, Kind.BYTES) and not (
            node.data == "matches" and field.code
        ):
            problem = f"'{node.data}' needs text or bytes, and {field.name} is neither"
            raise self._wrong(_word(parts[0]), problem)
        if node.data == "contains":
            needle = self._literal(field, self._constant(parts[1]), whole=False)[0]
            return lambda row: any(needle in value for value in values(row))
        return self._matches(field, values, parts[1])

    def _matches(self, field: Field, values: _Values, token: Token) -> Test:
        try:
            matches = literals.matcher(_text(token))
        except ValueError as error:
            raise self._wrong(token, f"this is no regular expression: {error}") from None

        def as_text(value: Any) -> str:
            if field.code:
                return field.code.names.get(value, "")
            return value.decode("latin-1") if isinstance(value, bytes) else str(value)

        return lambda row: any(matches(as_text(value)) for value in values(row))

    def _comparison(self, left: Any, sign: Any, right: Any) -> Test:
        name = sign.children[0] if isinstance(sign, Tree) else sign
        relation, quantifier = _RELATIONS[str(name)]
        if not self._names_field(left) and self._names_field(right):
            left, right, forward = right, left, relation
            relation = lambda a, b: forward(b, a)  # noqa: E731
        field = self._field(left)
        pairs: Callable[[Row], list[tuple[Any, Any]]]
        # `rule == state` compares two fields, but `state == closed` needs no quotes.
        if self._names_field(right):
            other = self._field(right)
            if other.kind is not field.kind:
                raise self._wrong(_word(right), f"{field.name} and {other.name} differ in kind")
            pairs = lambda row: list(product(field.values(row), other.values(row)))  # noqa: E731
        else:
            spans = self._spans(field, self._constant(right))
            # An address is compared with the nearest one of a subnet.
            pairs = lambda row: [  # noqa: E731
                (value, min(max(value, low), high))
                for value, (low, high) in product(field.values(row), spans)
            ]
        return lambda row: bool(found := pairs(row)) and quantifier(starmap(relation, found))

    def _set(self, field: Field, node: Any) -> Callable[[Any], bool]:
        spans: list[tuple[Any, Any]] = []
        for item in node.children:
            first, *last = (self._spans(field, token) for token in item.children)
            spans += [(first[0][0], last[0][0][1])] if last else first
        return lambda value: any(low <= value <= high for low, high in spans)

    def _field(self, term: Any) -> Field:
        operand, part, mask = term.children
        field = self._call(operand) if isinstance(operand, Tree) else self._named(operand)
        field = field if part is None else self._slice(field, part)
        return field if mask is None else replace(field, values=self._masked(field, mask))

    def _names_field(self, term: Any) -> bool:
        operand = term.children[0]
        return isinstance(operand, Tree) or (operand.type == "WORD" and operand in self._known)

    def _named(self, name: Token) -> Field:
        if name not in self._known:
            raise self._wrong(name, no_such_field(name, self._known))
        if self._known[name].is_header and not self._copies:
            raise self._wrong(name, f"to use {name} here, start with a -Y filter that names it")
        self.fields.add(str(name))
        return self._known[name]

    def _call(self, node: Any) -> Field:
        name, argument = node.children
        if name not in FUNCTIONS:
            raise self._wrong(name, f"{name} is not a function. There are {listed(FUNCTIONS)}.")
        try:
            return FUNCTIONS[name](self._field(argument))
        except ValueError as error:
            raise self._wrong(_word(argument), str(error)) from None

    def _masked(self, field: Field, mask: Token) -> _Values:
        values: _Values = field.values
        if field.kind in (Kind.BYTES, Kind.ADDRESS):
            ((octets, _),) = self._spans(field, mask)
            return lambda row: [bytes(map(operator.and_, each, octets)) for each in values(row)]
        bits = literals.number(mask)
        if not isinstance(bits, int) or field.kind is not Kind.NUMBER:
            raise self._wrong(mask, "'&' needs a number or bytes on both sides")
        return lambda row: [int(value) & bits for value in values(row)]

    def _slice(self, field: Field, token: Token) -> Field:
        try:
            ranges = literals.ranges(token[1:-1])
        except ValueError:
            ranges = []
        if not ranges or field.kind not in (Kind.TEXT, Kind.BYTES, Kind.ADDRESS):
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

        return Field(field.name, Kind.BYTES, field.label, values)

    def _constant(self, term: Any) -> Token:
        if isinstance(term.children[0], Tree):
            raise self._wrong(_word(term), "write a value here, not a function")
        return _word(term)

    def _spans(self, field: Field, token: Token) -> list[tuple[Any, Any]]:
        """The lowest and the highest of each run of values that a word stands for."""
        if field.kind is not Kind.ADDRESS:
            return [(each, each) for each in self._literal(field, token)]
        try:
            return [literals.subnet(_text(token), field.size)]
        except ValueError:
            forms = "10.1.0.1 or 10.1.0.0/16" if field.size == 4 else "fd00::1 or fd00::/64"
            raise self._wrong(token, f"{field.name} holds an address: write {forms}") from None

    def _literal(self, field: Field, token: Token, whole: bool = True) -> list[Any]:
        """The values that a word stands for in this field: a name may have several numbers."""
        text, quoted = _text(token), token.type != "WORD"
        if field.kind is Kind.PROTOCOL:
            raise self._wrong(token, f"{field.name} has no value; see `scipdi fields {field.name}`")
        if field.kind is Kind.TIME:
            try:
                return [parse_moment(text)]
            except (ValueError, OverflowError):
                problem = f'{field.name} holds a date and time: write "2026-03-14 02:14:07"'
                raise self._wrong(token, problem) from None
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


def _word(term: Any) -> Token:
    """The first word of a term, at which an error message can point."""
    operand = term.children[0]
    word: Token = operand if isinstance(operand, Token) else operand.children[0]
    return word


def _has_bits(value: int | bytes) -> bool:
    return any(value) if isinstance(value, bytes) else bool(value)


def _text(token: Token) -> str:
    if token.type == "STRING":
        return literals.unescaped(token[1:-1])
    return token[2:-1] if token.type == "RAW" else str(token)
