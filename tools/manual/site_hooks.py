"""MkDocs hooks that let the same links serve the site and plain Markdown."""
import posixpath
import re
from typing import Any


def anchor_of(heading: str, separator: str = "-") -> str:
    """As GitHub makes it."""
    return re.sub(r"[^\w -]", "", heading).lower().replace(" ", separator)


def on_config(config: Any) -> None:
    config["mdx_configs"].setdefault("toc", {})["slugify"] = anchor_of


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """The site holds only docs/, so a link to another file of the repository becomes its path."""
    def keep_or_name(link: re.Match[str]) -> str:
        path = posixpath.normpath(posixpath.join("docs", posixpath.dirname(page.file.src_uri), link[2]))
        if path.startswith("docs/"):
            return link[0]
        return f"`{path}`" if link[1].strip("`") == path else f"{link[1]} (`{path}`)"
    return re.sub(r"\[([^]]*)\]\((\.\./[^)#]*)[^)]*\)", keep_or_name, markdown)
