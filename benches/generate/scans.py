#!/usr/bin/env python3
"""Write what the scan suite needs beside the haystacks of `haystacks.py`: its packs, and more kinds of text."""

from __future__ import annotations

import argparse
import json
import random
import string
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import haystacks

SMALL_BYTES = 4096
SMALL_COUNT = 256
PLANTED_HITS = 4
FIRST_TOKEN_PATTERN = "aws_key_id"  # those before it describe personal data
REAL_SUFFIXES = {"source": {".rs", ".py", ".c", ".h", ".go", ".js", ".ts"}, "prose": {".md", ".rst", ".txt"}}


def pack(action: str, tests: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """An Edictum pack with a post rule on the output for each test. Only a `read` tool's can be redacted."""
    return {
        "apiVersion": "edictum/v1",
        "kind": "Ruleset",
        "metadata": {"name": "scan"},
        "defaults": {"mode": "enforce"},
        "tools": {"fetch": {"side_effect": "read"}},
        "rules": [
            {
                "id": name,
                "type": "post",
                "tool": "fetch",
                "when": {"output.text": test},
                "then": {"action": action, "message": f"Found {name}"},
            }
            for name, test in tests.items()
        ],
    }


def packs() -> Iterator[tuple[str, Any]]:
    sets = json.loads(Path(__file__).with_name("scan-patterns.json").read_text(encoding="utf-8"))
    regexes = list(sets["regexes"].items())
    tokens = regexes[list(sets["regexes"]).index(FIRST_TOKEN_PATTERN) :]
    yield "patterns.json", {"regexes": regexes, "tokens": tokens, "literals": sets["literals"]}
    yield "regexes.yaml", pack("warn", {name: {"matches": regex} for name, regex in regexes})
    yield "tokens.yaml", pack("warn", {name: {"matches": regex} for name, regex in tokens})
    yield "redact.yaml", pack("redact", {name: {"matches": regex} for name, regex in regexes})
    yield "literals.yaml", pack("warn", {"listed": {"contains_any": sets["literals"]}})


def planted(rng: random.Random, text: str) -> str:
    for hit in rng.sample(haystacks.HITS, PLANTED_HITS):
        at = rng.randrange(len(text))
        text = f"{text[:at]} {hit} {text[at:]}"
    return text


def real(rng: random.Random, folders: list[Path], suffixes: set[str]) -> list[str]:
    """One piece from each of some files, so that no large file makes up the sample."""
    files = sorted(path for folder in folders for path in folder.rglob("*") if path.suffix in suffixes)
    rng.shuffle(files)
    pieces: dict[str, None] = {}
    for path in files:
        if len(pieces) == SMALL_COUNT:
            break
        content = path.read_bytes() if path.is_file() else b""
        if len(content) >= SMALL_BYTES:
            start = rng.randrange(len(content) - SMALL_BYTES + 1)
            pieces[content[start : start + SMALL_BYTES].decode(errors="ignore")] = None
    return list(pieces)


def texts(rng: random.Random, out: Path, folders: list[Path]) -> Iterator[tuple[str, Any]]:
    yield "digits-4k.json", ["".join(rng.choices(string.digits, k=SMALL_BYTES)) for _ in range(SMALL_COUNT)]
    for kind in haystacks.KINDS:
        large = json.loads((out / f"{kind}-64k.json").read_text(encoding="utf-8"))
        yield f"{kind}-planted.json", [planted(rng, text) for text in large]
    for kind, suffixes in REAL_SUFFIXES.items():
        yield f"real-{kind}-4k.json", real(rng, folders, suffixes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="random seed (default 1)")
    parser.add_argument("--out", type=Path, required=True, help="directory that holds the haystacks")
    parser.add_argument("--text", type=Path, nargs="*", default=[], help="directories of source files and prose")
    options = parser.parse_args()
    for name, content in (*packs(), *texts(random.Random(options.seed), options.out, options.text)):
        (options.out / name).write_text(json.dumps(content, indent=1), encoding="utf-8")


if __name__ == "__main__":
    main()
