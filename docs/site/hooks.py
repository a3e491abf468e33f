"""Adds to the site what is not in `docs`: two pages of the root, the Python reference, and source.

Pages link to files as they lie in the repository. On the site, such a link leads to a page that
shows the file, or lists the folder.
"""

import logging
import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from pymdownx.slugs import slugify

import manypeaks

log = logging.getLogger("mkdocs.hooks")

ROOT = Path(__file__).parents[2]
ROOT_PAGES = {"index.md": "README.md", "contributing.md": "CONTRIBUTING.md"}
# A block of code is matched too, so that what looks like a link in it is left alone.
LINK = re.compile(r"^ *```(?s:.*?)```$|(?<=\]\()(?!\w+:|#)([^)#\s]+)", re.MULTILINE)
FILE_BLOCK = re.compile(r"^<!-- file: (.+) -->\n```(\w+)$", re.MULTILINE)
SOURCE_HEAD = "---\nsearch:\n  exclude: true\n---\n"
PICTURES = (".png", ".svg")
MADE_BY_RUNS = ("__pycache__", "build", "manypeaks-data", "node_modules", "target")


def on_config(config: MkDocsConfig) -> None:
    config.mdx_configs["toc"]["slugify"] = slugify(case="lower")  # the anchors that GitHub makes


def on_files(files: Files, config: MkDocsConfig) -> None:
    def add(uri: str, content: str | bytes) -> None:
        files.append(File.generated(config, uri, content=content))

    def add_source(path: str) -> None:
        if files.get_file_from_path(uri := site_uri(path)):
            return
        if path.endswith(PICTURES):
            add(uri, (ROOT / path).read_bytes())
        elif (ROOT / path).is_file():
            add(uri, file_page(path))
        else:
            add(uri, folder_page(path))
            for inner in listing(path):
                add_source(inner)

    for uri, name in ROOT_PAGES.items():
        add(uri, (ROOT / name).read_text(encoding="utf-8"))
    add("python-reference.md", python_reference())
    for page in files.documentation_pages():
        for link in filter(None, LINK.findall(page.content_string)):
            path = repository_path(link, page.src_uri)
            if not (ROOT / path).exists():
                log.warning("%s links to %s, which does not exist", page.src_uri, link)
            elif site_uri(path).startswith("source/"):
                add_source(path)


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    uri = page.file.src_uri

    def moved(match: re.Match[str]) -> str:
        return relative(site_uri(repository_path(match[1], uri)), uri) if match[1] else match[0]

    if uri.startswith("source/"):
        return markdown
    return FILE_BLOCK.sub(r'```\2 title="\1"', LINK.sub(moved, markdown))


def repository_path(link: str, uri: str) -> str:
    """Where a link on the page at `uri` leads, from the repository's root."""
    folder = posixpath.dirname(ROOT_PAGES.get(uri, f"docs/{uri}"))
    return posixpath.normpath(posixpath.join(folder, link))


def site_uri(path: str) -> str:
    for uri, name in ROOT_PAGES.items():
        if path == name:
            return uri
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    shown = path.removeprefix(".")  # MkDocs leaves out what starts with a dot
    return f"source/{shown}" if path.endswith(PICTURES) else f"source/{shown}.md"


def relative(target: str, uri: str) -> str:
    return posixpath.relpath(target, posixpath.dirname(uri) or ".")


def file_page(path: str) -> str:
    text = (ROOT / path).read_text(encoding="utf-8", errors="replace")
    language = Path(path).suffix.removeprefix(".") or "text"
    return f"{SOURCE_HEAD}# `{path}`\n\n`````{language}\n{text}\n`````\n"


def listing(folder: str) -> list[str]:
    names = sorted(inner.name for inner in (ROOT / folder).iterdir())
    return [f"{folder}/{name}" for name in names if name[0] != "." and name not in MADE_BY_RUNS]


def folder_page(folder: str) -> str:
    lines = [
        f"- [`{posixpath.basename(path)}`]({relative(site_uri(path), site_uri(folder))})"
        for path in listing(folder)
    ]
    return "\n".join([f"{SOURCE_HEAD}# `{folder}`\n", *lines])


def python_reference() -> str:
    public = {name: getattr(manypeaks, name) for name in [*manypeaks.__all__, "open"]}
    classes = [name for name, value in public.items() if isinstance(value, type)]
    errors = [name for name in classes if issubclass(public[name], Exception)]
    handles = ["Client", "Session"]
    sections = {
        "Functions": sorted(public.keys() - classes, key=lambda name: (name != "minimize", name)),
        "Clients and sessions": handles,
        "Results": [name for name in classes if name not in errors + handles],
        "Errors": errors,
        "Pictures": ["plot.figure"],
        "Frameworks": [
            f"integrations.{name}" for name in ("scipy.method", "optuna.Sampler", "gest.Generator")
        ],
    }
    text = "# Python reference\n\nMade from the docstrings. [Python](python.md) is the guide.\n"
    for title, names in sections.items():
        text += f"\n## {title}\n" + "".join(f"\n::: manypeaks.{name}\n" for name in names)
    return text
