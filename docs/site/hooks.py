"""MkDocs hooks: pages for results/, examples/ and the changelog, and maths as MathML.

Links in the Markdown are written for the repository, so that they also work where it is browsed.
The site has docs/ at its root, so each link is moved to its target's place there.
"""

import base64
import html
import json
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
_LINK = re.compile(r"(?<=]\()(?!\w+:)[^)#\s]+")
_MATHS = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_UNKNOWN_COMMAND = re.compile(r">(\\[A-Za-z]+)<")  # latex2mathml passes one through as text
# As in TeX, a slash has no space around it, and nor has a minus that follows a bracket.
_UNSPACED = re.compile(r"<mo>(?=&#x0002F;)|(?<=&#x00028;</mo>)<mo>(?=&#x02212;)")
_PAGE_IN_DOCSTRING = re.compile(r"\bdocs/([\w-]+)\.md")


def _under(folder: str, pattern: str) -> list[str]:
    """Paths from the repository's root, with each folder's own files before its subfolders'."""
    files = [file for file in (ROOT / folder).glob(pattern) if file.is_file()]
    files.sort(key=lambda file: (file.parent.parts, file.name))
    return [file.relative_to(ROOT).as_posix() for file in files]


def _place(path: str) -> str:
    """Where the site shows a file of the repository."""
    if path.startswith("examples/") and path.endswith((".py", ".ipynb")):
        return f"{posixpath.splitext(path)[0]}.md"
    if path.startswith("examples/"):
        return f"{path}.md"
    return "changelog.md" if path == "CHANGELOG.md" else path.removeprefix("docs/")


def on_config(config: MkDocsConfig) -> None:
    examples = [path for path in _under("examples", "*.*") if not path.endswith(".ipynb")]
    sections = {name: pages for entry in config.nav for name, pages in entry.items()}
    sections["Examples"][:] = [{posixpath.basename(path): _place(path)} for path in examples]
    sections["Results"][:] = _under("results", "**/*.md")


def on_files(files: Files, config: MkDocsConfig) -> None:
    for path in _under("results", "**/*"):
        files.append(File.generated(config, path, abs_src_path=str(ROOT / path)))
    changelog = str(ROOT / "CHANGELOG.md")
    files.append(File.generated(config, _place("CHANGELOG.md"), abs_src_path=changelog))
    for path in _under("examples", "*.*"):
        files.append(File.generated(config, path, abs_src_path=str(ROOT / path)))
        for name, content in _example(ROOT / path):
            files.append(File.generated(config, name or _place(path), content=content))


def _example(file: Path) -> Iterator[tuple[str | None, str | bytes]]:
    """An example's pictures by their places, and then its page."""
    text = file.read_text("utf-8")
    download = f'<a href="{file.name}" download>Download {file.name}</a>'
    if file.suffix != ".ipynb":
        language = "python" if file.suffix == ".py" else "text"
        yield None, f"# {file.name}\n\n{download}\n\n````{language}\n{text}````\n"
        return
    passages = []
    for cell in json.loads(text)["cells"]:
        source = "".join(cell["source"])
        passages.append(source if cell["cell_type"] == "markdown" else f"```python\n{source}\n```")
        for output in cell.get("outputs", []):
            shown = output.get("data", {})
            if "image/png" in shown:
                picture = f"{file.stem}-{len(passages)}.png"
                yield f"examples/{picture}", base64.b64decode(shown["image/png"])
                passages.append(f'<img src="{picture}" alt="The plot that this cell draws">')
            elif "text/html" in shown:
                passages.append(f'<div class="output">{"".join(shown["text/html"])}</div>')
            else:
                printed = "".join(shown.get("text/plain") or output["text"])
                passages.append(f'<pre class="output">{html.escape(printed)}</pre>')
    yield None, "\n\n".join([*passages, download])


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    here = posixpath.dirname(page.file.src_uri)
    written_in = here if page.file.generated_by else posixpath.join("docs", here)

    def moved(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(written_in, link[0]))
        return posixpath.relpath(_place(target), here or ".")

    code = r"(?ms)(^(`{3,}).*?^\2$)"  # in code, `f[i](x)` is no link
    pieces = re.split(code, markdown)
    pieces[::3] = [_LINK.sub(moved, prose) for prose in pieces[::3]]
    del pieces[2::3]
    return "".join(pieces)


def on_page_content(content: str, page: Page, **_: object) -> str:
    """Browsers draw MathML themselves, so the maths needs no script and no network."""

    def drawn(maths: re.Match[str]) -> str:
        tag, latex = maths[1], html.unescape(maths[2])
        markup = convert(latex, display="block" if tag == "div" else "inline")
        if unknown := _UNKNOWN_COMMAND.search(markup):
            raise PluginError(f"{page.file.src_uri}: {unknown[1]} in ${latex}$ cannot be drawn")
        markup = _UNSPACED.sub('<mo lspace="0" rspace="0">', markup)
        return f'<{tag} class="maths">{markup}</{tag}>'

    if page.file.src_uri.startswith("api/"):
        content = _PAGE_IN_DOCSTRING.sub(r'<a href="../\1.html">\g<0></a>', content)
    return _MATHS.sub(drawn, content)
