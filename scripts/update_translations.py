"""Bring each catalogue in step with the source: keep translations, add new texts empty, drop dead ones.

Prints what is untranslated as .po entries, each with the dropped entry that it most resembles, and exits with 1 if
there is any. Fill those in the catalogue; or save the output, fill it there, and pass it to --merge.
"""

from __future__ import annotations

import argparse
import ast
import difflib
import json
import sys
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

from geoaccuracy.geoaccuracy_plugin.translation.catalogue import catalogues, read_catalogue

ROOT = Path(__file__).resolve().parents[1]


def modules(root: Path = ROOT) -> Iterator[tuple[str, ast.Module]]:
    for folder in ("core", "geoaccuracy_plugin"):
        for name in sorted(path.relative_to(root).as_posix() for path in (root / folder).rglob("*.py")):
            yield name, ast.parse((root / name).read_text(encoding="utf-8"))


def is_tr(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and getattr(node.func, "id", getattr(node.func, "attr", "")) == "tr"


def source_texts(root: Path = ROOT) -> dict[str, list[str]]:
    """Each text and the files that use it, in the order of the source."""
    texts: dict[str, list[str]] = {}
    for name, tree in modules(root):
        calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call) and is_tr(node)]
        for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset)):
            text = call.args[0] if call.args else None
            if not isinstance(text, ast.Constant) or not isinstance(text.value, str):
                raise ValueError(f"{name}, line {call.lineno}: tr takes a literal. Fill its fields afterwards.")
            if name not in texts.setdefault(text.value, []):
                texts[text.value].append(name)
    return texts


def update(path: Path, texts: dict[str, list[str]], additions: dict[str, str]) -> list[str]:
    """Rewrite the catalogue, and return its untranslated entries."""
    known = {text: own for entries in (read_catalogue(path), additions) for text, own in entries.items() if own}
    dropped = [text for text in known if text and text not in texts]
    header = "\n".join(takewhile(str.strip, path.read_text(encoding="utf-8-sig").split("\n")))
    entries = {text: _entry(text, known.get(text, ""), files) for text, files in texts.items()}
    path.write_bytes("\n".join([header + "\n", *entries.values()]).encode())
    return [_hint(text, dropped, known) + entry for text, entry in entries.items() if text not in known]


def _entry(text: str, translation: str, files: list[str]) -> str:
    return f"#: {' '.join(files)}\nmsgid {_quoted(text)}\nmsgstr {_quoted(translation)}\n"


def _hint(text: str, dropped: list[str], known: dict[str, str]) -> str:
    alike = difflib.get_close_matches(text, dropped, 1)
    return "".join(f"# was {_quoted(old)}\n#     {_quoted(known[old])}\n" for old in alike)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--merge", nargs=2, metavar=("LANGUAGE", "FILE"), help="take translations from a .po file")
    merged, source = parser.parse_args().merge or ("", "")
    if merged and merged not in catalogues():
        parser.error(f"no catalogue for '{merged}'; there is: {', '.join(catalogues())}")
    complete = True
    try:
        texts = source_texts()
        for code, path in catalogues().items():
            missing = update(path, texts, read_catalogue(Path(source)) if code == merged else {})
            print(*missing, f"# {path.name}: {len(missing)} of {len(texts)} untranslated", sep="\n")
            complete = complete and not missing
    except (OSError, ValueError) as error:
        parser.error(str(error))
    return 0 if complete else 1


if __name__ == "__main__":
    sys.exit(main())
