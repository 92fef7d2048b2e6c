"""Finds statements that await and that GCC 12 may miscompile: see storage/task.hpp.

>>> faults("auto a = co_await ask(to, request{1}, 1s);")
[(1, 'a braced initialiser or lambda')]
>>> faults("co_return reply{co_await next()};")
[(1, 'a braced initialiser or lambda')]
>>> faults("use({1},\\n co_await next());")
[(2, 'a braced initialiser or lambda')]
>>> faults("CO_OK(co_await sleep(soon ? 1s : 2s));")
[(1, '?:')]
>>> faults("if (ready && co_await next()) { stop(); }")
[(1, '&& or || before it')]
>>> faults('if (a && b ? x{} : y) co_await log("{?}");  // {')
[]
>>> faults("for (auto i = id{}; co_await next() && more; ++i) { f({}); } auto&& x = co_await g(a || b);")
[]
"""
import doctest
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

IGNORED = r'''//[^\n]*|/\*.*?\*/|R"(\w*)\(.*?\)\1"|"(?:\\.|[^"\\])*"|\d[\w']*|'(?:\\.|[^'\\])*\''''
TOKEN = re.compile(rf"{IGNORED}|(?P<token>\w+|(?<=\s)&&|\|\||[(){{}};?,])", re.DOTALL)
CONTROL = {"if", "while", "for", "switch", "constexpr"}


class Item(NamedTuple):
    """A token. An opening bracket's children are what it encloses."""
    text: str
    offset: int
    children: list["Item"]


def nest(tokens: Iterator[tuple[str, int]], closer: str = "") -> list[Item]:
    items = []
    for text, offset in tokens:
        if text == closer:
            break
        items.append(Item(text, offset, nest(tokens, {"(": ")", "{": "}"}[text]) if text in "({" else []))
    return items


def flatten(items: list[Item]) -> Iterator[Item]:
    for item in items:
        yield item
        yield from flatten(item.children)


def is_block(item: Item) -> bool:
    return item.text == "{" and any(inner.text == ";" for inner in flatten(item.children))


def statements(items: list[Item]) -> Iterator[list[Item]]:
    """Yields the statements and conditions among these items, and those in blocks within them."""
    current: list[Item] = []
    for item in items:
        text, _, children = item
        if text == "(" and current and current[-1].text in CONTROL:
            yield from statements(children)
        elif is_block(item) or text == "{" and not children and not awaits(current):
            yield current + [item] if awaits(current) else []
            yield from statements(children)
        elif text == ";":
            yield current
        else:
            current.append(item)
            for block in blocks_in(children):
                yield from statements(block)
            continue
        current = []
    yield current


def blocks_in(items: list[Item]) -> Iterator[list[Item]]:
    for item in items:
        yield from [item.children] if is_block(item) else blocks_in(item.children)


def awaits(items: list[Item], guarded: bool = False) -> list[tuple[int, bool]]:
    """Each co_await of one statement, and whether && or || decides if it runs."""
    found, here = [], guarded
    for item in items:
        text, offset, children = item
        if text == "co_await":
            found.append((offset, here))
        here = guarded if text == "," else here or text in ("&&", "||")
        if not is_block(item):
            found += awaits(children, here)
    return found


def faults(source: str) -> list[tuple[int, str]]:
    tokens = ((match["token"], match.start()) for match in TOKEN.finditer(source) if match["token"])
    found = []
    for statement in statements(nest(tokens)):
        texts = {text for text, _, _ in flatten(statement)}
        for offset, guarded in awaits(statement):
            kinds = {"a braced initialiser or lambda": "{" in texts, "?:": "?" in texts, "&& or || before it": guarded}
            found += [(source.count("\n", 0, offset) + 1, kind) for kind, present in kinds.items() if present]
    return found


def main() -> int:
    failures = doctest.testmod().failed
    for name in sys.argv[1:]:
        for line, kind in faults(Path(name).read_text()):
            print(f"{name}:{line}: co_await in a statement with {kind}; name the value first")
            failures += 1
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
