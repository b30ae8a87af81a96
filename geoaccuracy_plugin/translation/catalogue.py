"""Gettext's .po files, read as they are: a git clone has no step that could compile them."""

from __future__ import annotations

import json
from pathlib import Path

FOLDER = Path(__file__).parent


def catalogues() -> dict[str, Path]:
    """The file of each language, by its code."""
    return {path.stem: path for path in sorted(FOLDER.glob("*.po"))}


def read_catalogue(path: Path) -> dict[str, str]:
    """Each English text and its translation, which is empty if missing or marked fuzzy. The header's text is ""."""
    entries: list[tuple[list[str], list[str], bool]] = []
    parts: list[str] = []
    fuzzy = False
    for number, line in enumerate(map(str.strip, path.read_text(encoding="utf-8-sig").split("\n")), 1):
        if not line or line.startswith("#"):
            fuzzy = (fuzzy and not line.startswith("#~")) or (line.startswith("#,") and "fuzzy" in line)
            continue
        keyword, quote, rest = line.partition('"')
        try:
            if keyword.strip() == "msgid":
                parts = []
                entries.append((parts, [], fuzzy))
                fuzzy = False
            elif keyword.strip() == "msgstr" and entries:
                parts = entries[-1][1]
            elif keyword:
                raise ValueError("expected msgid or msgstr")
            parts.append(json.loads(quote + rest, strict=False))
        except ValueError as error:
            raise ValueError(f"{path.name}, line {number}: {error}") from None
    return {"".join(text): "" if doubted else "".join(translated) for text, translated, doubted in entries}
