"""The entries of the API pages, made from the docstrings."""

import inspect
import re
import textwrap
from operator import attrgetter

from IPython.display import Markdown

import adaptive_cssp

_WIDTH = 100  # characters of a signature that fit on a line of the site


def _section(title: str, text: str) -> str:
    "One section of a NumPy-style docstring, in Markdown."
    if title == "Examples":
        return f"```python\n{text}\n```"
    if title == "References":
        return f"*Source:* {text}"
    items = []
    for entry in re.split(r"\n(?=\S)", text):
        head, _, body = entry.partition("\n")
        name, _, kind = head.partition(" : ")
        items.append(f"- `{name}`" + (f" ({kind})" if kind else "") + (f": {' '.join(body.split())}" if body else ""))
    return f"**{title}**\n\n" + "\n".join(items)


def _entry(name: str, brief: bool) -> str:
    "The signature and the docstring of a public name, in Markdown."
    thing = attrgetter(name)(adaptive_cssp)
    summary, *parts = re.split(r"\n\n(\w+)\n-+\n", inspect.getdoc(thing))
    if brief:
        return f"### {name}\n\n{summary}"
    bare = [p.replace(annotation=p.empty) for p in inspect.signature(thing).parameters.values() if p.name != "self"]
    signature = textwrap.fill(f"{name}{inspect.Signature(bare)}", _WIDTH, subsequent_indent="    ")
    is_made_by_users = not inspect.isclass(thing) or "Parameters" in parts
    call = f"```python\n{signature}\n```" if is_made_by_users else ""
    return "\n\n".join([f"### {name}", call, summary, *map(_section, parts[::2], parts[1::2])])


def show(*names: str, brief: bool = False) -> Markdown:
    "The entries of some public names; with `brief`, only their summaries."
    return Markdown("\n\n".join(_entry(name, brief) for name in names))
