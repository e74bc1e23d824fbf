"""A report as a list of parts, written as offline HTML, as Markdown, or as LaTeX and PDF."""

import base64
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Protocol, runtime_checkable

import jinja2

from hybridlot.writers.charts import Panel, Picture, image
from hybridlot.writers.latex import tabular
from hybridlot.writers.saving import replacing, write_lines

TABLES, FIGURES = "tables", "figures"


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Points:
    texts: Sequence[str]


@runtime_checkable
class Tabular(Protocol):
    """What a page reads of a table of text, such as a `wording.TextTable`."""

    @property
    def headers(self) -> Sequence[str]: ...
    @property
    def rows(self) -> Sequence[Sequence[str]]: ...
    @property
    def left(self) -> tuple[int, ...]: ...  # the columns that are not right-aligned


@dataclass(frozen=True)
class Beside:
    """Groups of parts that stand side by side where the page is wide enough."""

    groups: Sequence[Sequence["Part"]]


Part = str | Heading | Points | Tabular | Picture | Beside  # a string is a paragraph


def write_html(path: Path, title: str, parts: Iterable[Part]) -> None:
    def address(panel: Panel) -> str:
        drawn = image([panel], "svg", narrow=True)
        return f"data:image/svg+xml;base64,{base64.b64encode(drawn).decode()}"

    page = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    template = jinja2.Template(page, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    text = template.render(
        title=title, parts=parts, address=address, kind=lambda part: type(part).__name__
    )
    write_lines(path, [text])


def write_markdown(path: Path, title: str, parts: Iterable[Part]) -> None:
    """Pictures are saved beside the page."""
    write_lines(path, ["\n\n".join([f"# {title}", *_markdown(parts, path.parent)]), "\n"])


def write_for_print(folder: Path, parts: Iterable[Part]) -> None:
    """Each table as tables/HEADING.tex, and each picture as figures/NAME.pdf."""
    stem, counts = "table", Counter[str]()
    for part in parts:
        match part:
            case Heading(text):
                stem = "-".join(re.findall(r"[a-z0-9]+", text.lower()))
            case Tabular(headers=headers, rows=rows, left=left):
                counts[stem] += 1
                name = stem if counts[stem] == 1 else f"{stem}-{counts[stem]}"
                write_lines(folder / TABLES / f"{name}.tex", [tabular(headers, rows, left)])
            case Picture(name):
                write_picture(folder / FIGURES / f"{name}.pdf", part)


def write_picture(path: Path, picture: Picture) -> None:
    drawn = image(picture.panels, path.suffix.lower().lstrip("."), picture.columns)
    with replacing(path) as draft:
        draft.write_bytes(drawn)


def _markdown(parts: Iterable[Part], folder: Path) -> Iterator[str]:
    for part in parts:
        match part:
            case Heading(text):
                yield f"## {text}"
            case Points(texts):
                yield "\n".join(f"- {text}" for text in texts)
            case Tabular(headers=headers, rows=rows, left=left):
                rule = ["---" if at in left else "--:" for at in range(len(headers))]
                yield "\n".join(_table_row(row) for row in (headers, rule, *rows))
            case Picture(name, caption):
                write_picture(folder / f"{name}.png", part)
                yield f"![{name.replace('-', ' ')}]({name}.png)\n\n{caption}"
            case Beside(groups):
                yield from _markdown((each for group in groups for each in group), folder)
            case _:
                yield part


def _table_row(cells: Iterable[str]) -> str:
    # Not every kind of Markdown lets a backslash escape "<".
    escaped = (re.sub(r"([|*])", r"\\\1", cell).replace("<", "&lt;") for cell in cells)
    return "| " + " | ".join(escaped) + " |"
