"""Quarto's last step: keep the source pages out of the search, and ask no other server for anything."""

import json
import os
import re
from pathlib import Path

from site_filter import MANUAL

# Quarto adds these for the sake of any HTML output. Ours are plain tables, which need neither.
UNUSED_SCRIPTS = re.compile(
    r"<script[^>]*(cdn\.jsdelivr\.net/npm/(requirejs|jquery)[^>]*>|>define\(.jquery[^<]*)</script>"
)


def is_source(address: str) -> bool:
    """Whether an address is that of a page of the package's source."""
    folder, slash, _ = address.partition("/")
    return bool(slash) and folder not in MANUAL


if __name__ == "__main__":
    site = Path(os.environ["QUARTO_PROJECT_OUTPUT_DIR"])
    index = site / "search.json"
    entries = json.loads(index.read_text(encoding="utf-8"))
    kept = [entry for entry in entries if not is_source(entry["href"])]
    index.write_text(json.dumps(sorted(kept, key=lambda entry: entry["href"].partition("#")[0])), encoding="utf-8")
    for page in site.rglob("*.html"):
        page.write_text(UNUSED_SCRIPTS.sub("", page.read_text(encoding="utf-8")), encoding="utf-8")
