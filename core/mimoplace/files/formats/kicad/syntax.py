"""KiCad's S-expressions. A node is a span of the file's bytes, and is taken apart only when it is asked."""

import functools
import re
from collections.abc import Iterator

from mimoplace.errors import InvalidRequestError
from mimoplace.files.incoming import fault, number_at, plain_text, refusal

_DEEPEST = 40
_STRING = rb'"(?:[^"\\]++|\\.)*+"'
_TEXT = rb'[^()"]++|' + _STRING
_NESTED = (rb"\((?:" + _TEXT + rb"|") * _DEEPEST + rb"(?!)" + rb")*+\)" * _DEEPEST
_ITEM = re.compile(rb'(?=\(\s*([^\s()"]*))%b|%b|[^\s()"]+|(.)(?<!\s)' % (_NESTED, _STRING), re.DOTALL)
"""A whole node with its name, a word, or else a bracket or a quote that has no partner."""
_LEAF = re.compile(rb"\(\s*(\w+)\s+((?:%b)*+)\)" % _TEXT, re.DOTALL)
_NAME = re.compile(rb'\(\s*[^\s()"]*')


class Node:
    """`(name word word (child) (child))`, which is `source[start:end]`."""

    __slots__ = ("_children", "_words", "end", "line", "name", "source", "start")

    def __init__(self, source: bytes, start: int, end: int, line: int, name: str) -> None:
        self.source, self.start, self.end, self.line, self.name = source, start, end, line, name
        self._words: list[str] = []
        self._children: list[Node] | None = None

    @property
    def words(self) -> list[str]:
        self.open()
        return self._words

    @property
    def children(self) -> list["Node"]:
        return self.open()

    def open(self) -> list["Node"]:
        if self._children is not None:
            return self._children
        source, line, counted = self.source, self.line, self.start
        children = []
        name = _NAME.match(source, self.start)
        assert name is not None
        for item in _ITEM.finditer(source, name.end(), self.end):
            if item.lastindex == 1:
                start, end = item.span()
                line, counted = line + source.count(b"\n", counted, start), start
                children.append(Node(source, start, end, line, _name_of(item[1])))
            elif item.lastindex is None:
                self._words.append(word(item[0]))
            elif item[0] == b")":
                self.end, self._children = item.end(), children
                return children
            else:
                raise _unclosed(source, item.start())
        raise _unclosed(source, self.end)

    def leaves(self) -> dict[bytes, bytes]:
        """The text of the first `(name text)` of each name, at any depth. Quick, and nothing is kept."""
        return dict(reversed(_LEAF.findall(self.source, self.start + 1, self.end)))

    def mentions(self, text: str) -> bool:
        return self.source.find(text.encode(), self.start, self.end) >= 0

    def all(self, *names: str) -> Iterator["Node"]:
        return (child for child in self.children if child.name in names)

    def within(self, *names: str) -> Iterator["Node"]:
        """`all`, at any depth."""
        for child in self.children:
            yield from [child] if child.name in names else child.within(*names)

    def words_of(self, *names: str) -> list[str]:
        """Those of the first such child, or none."""
        for child in self.children:
            if child.name in names:
                return child.words
        return []

    def number_of(self, name: str) -> float:
        """The first of the first such child, or 0."""
        return next((child.numbers(1)[0] for child in self.all(name)), 0.0)

    def numbers(self, least: int) -> list[float]:
        words = [word for word in self.words if word != "unlocked"]
        if len(words) < least:
            raise fault(self.line, f"({self.name[:40]}) lacks a number. Save the board from KiCad again.")
        return [number_at(self.line, word) for word in words]

    def child(self, name: str) -> "Node":
        for child in self.all(name):
            return child
        raise fault(self.line, f"({self.name[:40]}) has no ({name}). Save the board from KiCad again.")


def parse(source: bytes) -> Node:
    """The board in `source`, whose brackets are checked throughout."""
    if not (first := re.search(rb"\(\s*kicad_pcb\b", source)):
        raise refusal("This is no KiCad board. Give the .kicad_pcb file as KiCad saved it.")
    root = Node(source, first.start(), len(source), _line_at(source, first.start()), "kicad_pcb")
    root.open()
    if source.find(b"(", root.end) >= 0:
        raise fault(
            _line_at(source, root.end), "The board ends here, but the file goes on. Remove the stray bracket."
        )
    return root


def word(token: bytes) -> str:
    text = token.decode() if token.isascii() else plain_text(token)
    return text[1:-1].replace('\\"', '"') if text[:1] == '"' else text


def string(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


_name_of = functools.lru_cache(1024)(word)  # so that a million nodes share a few strings


def _line_at(source: bytes, offset: int) -> int:
    return 1 + source.count(b"\n", 0, offset)


def _unclosed(source: bytes, start: int) -> InvalidRequestError:
    depth = 0
    for token in re.compile(rb"[()]|" + _STRING, re.DOTALL).finditer(source, start):
        if (depth := depth + (token[0] == b"(") - (token[0] == b")")) > _DEEPEST:
            line = _line_at(source, token.start())
            return fault(line, "The brackets are nested too deeply. Save the board from KiCad again.")
    return refusal("This KiCad board is cut short: its brackets do not close. Save or send it again.")
