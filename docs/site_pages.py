"""MkDocs hooks that add the site's other pages: the README, the notebooks, the docstrings and some code."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from nbconvert import MarkdownExporter

import icc_bayes

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
_CODE = {"models": "*.py", "tests/reference": "*.R"}
# From a link that works in a clone to one that works in the site.
_LINKS = (
    (r"\]\((?:\.\./)?(notebooks/[^)]+)\.ipynb\)", r"](\1.md)"),
    (r"\]\(([^)/]+)\.ipynb\)", r"](\1.md)"),
    (r"\]\(notebooks\)", f"](notebooks/{NOTEBOOKS[0].stem}.md)"),
    (r"\]\(\.\./(tests/reference)/(\w+)\.R\)", r"](\1.md#\2)"),
    (r"\]\((\.\./)?docs/", r"](\1"),
    (r"\]\(\.\./README\.md\)", "](index.md)"),
)


def on_config(config: MkDocsConfig) -> None:
    (section,) = (entry for entry in config.nav if "Notebooks" in entry)
    section["Notebooks"] = [f"notebooks/{path.stem}.md" for path in NOTEBOOKS]


def on_files(files: Files, config: MkDocsConfig) -> None:
    pages: dict[str, str | bytes] = {"index.md": (ROOT / "README.md").read_text("utf-8"), "reference.md": _reference()}
    for path in NOTEBOOKS:
        text, resources = MarkdownExporter().from_filename(str(path), {"unique_key": path.stem})
        pages[f"notebooks/{path.stem}.md"] = text
        pages |= {f"notebooks/{name}": image for name, image in resources["outputs"].items()}
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    for folder, pattern in _CODE.items():
        listing = _listing(folder, pattern)
        files.append(File.generated(config, f"{folder}.md", content=listing, inclusion=InclusionLevel.NOT_IN_NAV))


def on_page_markdown(markdown: str, page, **_) -> str:
    for pattern, replacement in _LINKS:
        markdown = re.sub(pattern, replacement, markdown)
    up = "../" * page.file.src_uri.count("/")
    return re.sub(r"\]\(\.\./models(?:/(\w+)\.py)?\)", rf"]({up}models.md#\1)", markdown).replace(".md#)", ".md)")


def _reference() -> str:
    lines = ["# Every function and class"]
    for module in (icc_bayes, icc_bayes.priors, icc_bayes.simulate):
        public = [getattr(module, name) for name in module.__all__]
        own = [
            each for each in public if callable(each) and (module is icc_bayes or each not in vars(icc_bayes).values())
        ]
        lines += [f"## {module.__name__}", *(f"::: {each.__module__}.{each.__name__}" for each in own)]
    return "\n\n".join(lines)


def _listing(folder: str, pattern: str) -> str:
    paths = sorted((ROOT / folder).glob(pattern))
    parts = [f"## {path.stem}\n\n```{path.suffix[1:].lower()}\n{path.read_text('utf-8')}```" for path in paths]
    return "\n\n".join([f"# {folder}", *parts])
