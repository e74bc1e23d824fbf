"""Reading large XML a piece at a time, without its namespaces."""

from collections.abc import Iterator
from functools import cache
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

_DEEPEST = 100
_MOST_HELD = 2_000_000  # elements in memory at once; a full row has under 100,000
_CHUNK = 1 << 14  # a small batch is freed before the garbage collector has to walk it


def elements(xml: bytes | str, *wanted: str) -> Iterator[Element]:
    """Each wanted element as it closes, with all that it holds but other wanted elements."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    opened, closed = [builder.start("", {})], list[Element]()
    held = [0]  # how many elements are in memory, up to each open one that is wanted
    local = cache(lambda name: name.rpartition(":")[2])

    def start(name: str, attributes: dict[str, str]) -> None:
        if ":" in "".join(attributes):
            attributes = {local(key): value for key, value in attributes.items()}
        opened.append(builder.start(tag := local(name), attributes))
        held[-1] += 1
        if tag in wanted:
            held.append(held[-1])
        if len(opened) > _DEEPEST or held[-1] > _MOST_HELD:
            raise ValueError("its XML is nested too deeply or holds too much in one place")

    def end(_: str) -> None:
        element = builder.end(opened.pop().tag)
        if element.tag in wanted:
            closed.append(element)
            held.pop()
        if element.tag in wanted or len(held) == 1:  # else a wanted element holds it
            del opened[-1][-1]
            held[-1] -= 1

    def refuse_entity(*_: object) -> None:
        raise ValueError("its XML declares an entity")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse_entity
    at, size, parser.buffer_text = 0, _CHUNK, True
    while at <= len(xml):
        parser.Parse(xml[at : at + size], at + size > len(xml))
        # expat scans an unfinished tag again with each chunk, so chunks grow until one closes.
        at, size = at + size, _CHUNK if closed else min(2 * size, 1024 * _CHUNK)
        yield from closed
        closed.clear()


def is_true(flag: str | None) -> bool:
    return flag in ("1", "true")
