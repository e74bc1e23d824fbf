"""Reading large XML a piece at a time, without its namespaces."""

from collections.abc import Iterator
from functools import cache
from xml.etree.ElementTree import Element
from xml.parsers import expat

_DEEPEST = 100
_MOST_HELD = 2_000_000  # elements in memory at once; a full row has under 100,000
_CHUNK = 1 << 16


def elements(xml: bytes | str, *wanted: str) -> Iterator[Element]:
    """Each wanted element as it closes, with all that it holds but other wanted elements."""
    opened: list[Element | None] = [None]
    closed: list[Element] = []
    texts: list[str] = []
    held = 0
    local = cache(lambda name: name.rpartition(":")[2])

    def place_text(parent: Element) -> None:
        if len(parent):
            parent[-1].tail = "".join(texts)
        else:
            parent.text = "".join(texts)

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal held
        tag, parent, element = local(name), opened[-1], None
        if texts and parent is not None:
            place_text(parent)
        texts.clear()
        if parent is not None or tag in wanted:
            element = Element(tag, {local(key): value for key, value in attributes.items()})
            if parent is not None and tag not in wanted:
                parent.append(element)
                held += 1
        opened.append(element)
        if len(opened) > _DEEPEST or held > _MOST_HELD:
            raise ValueError("its XML is nested too deeply or holds too much in one place")

    def end(_: str) -> None:
        nonlocal held
        if (element := opened.pop()) is not None:
            if texts:
                place_text(element)
            if element.tag in wanted:
                closed.append(element)
                held -= len(list(element.iter())) - 1
        texts.clear()

    def refuse_entity(*_: object) -> None:
        raise ValueError("its XML declares an entity")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = texts.append, refuse_entity
    at, size = 0, _CHUNK
    while at < len(xml):
        parser.Parse(xml[at : at + size], at + size >= len(xml))
        # expat scans an unfinished tag again with each chunk, so chunks grow until one closes.
        at, size = at + size, _CHUNK if closed else min(2 * size, 256 * _CHUNK)
        yield from closed
        closed.clear()
    if not xml:
        raise ValueError("a part of it is empty")


def is_true(flag: str | None) -> bool:
    return flag in ("1", "true")
