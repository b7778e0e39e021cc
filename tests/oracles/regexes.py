#!/usr/bin/env python3
"""Compare Sentinel's Python regexes and globs with this Python's `re` and `fnmatch`. It must be 3.11.

Each regex becomes an Edictum rule that redacts its matches, so a decision shows both `search` and `sub`.
The status is 1 if anything differs.
"""

from __future__ import annotations

import argparse
import fnmatch
import json
import random
import re
import sre_parse
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import engine
from engine import Json

# Pieces that are joined at random, and so make faulty regexes as well as sound ones.
SYNTAX = r"""
    a a a b b A k i İ ſ é É ß σ 1 8 _ - , . . ^ $ | | * + ? *? +? ?? { } {2} {,2} {1,} {2,1} {0} {,} {}
    ( ( ) ) ) [ [ ] ] [^ [a-k] [^a] [A-Z] [\w-] [k-a] && ~~ [:alpha:] # \b \B \A \Z \d \D \s \S \w \W
    \n \x41 \x4 \u00e9 \U0001F642 \U00110000 \ud800 \0 \1 \18 \101 \400 \8 \z \p \< \- \] \\ \
    (?: (?= (?! (?<= (?<! (?P<n> (?P<é> (?P<1> (?<n> (?P=n) (?> (?(1) (?# (?
    (?i: (?-i: (?s: (?m: (?x: (?-x: (?ai: (?u: (?-a: (?i) (?L) (?i-s) (?i-i: (?-:
"""
PIECES = [*SYNTAX.split(), " ", "\n"]
FLAGS = ["", "", "", "(?i)", "(?i)", "(?m)", "(?s)", "(?x)", "(?a)", "(?ai)", "(?u)", "(?au)", "(?t)", "(?x) (?i)"]
LETTERS = "aaabbAkKiİıſséÉßẞσς18٣²_-,{}[]<#\u212a\u0301🙂 \n\n\x1c"
GLOB_PIECES = "aabc-*?[[]]!^&{é"
TEXTS_PER_RULE = 12
RULES_PER_PACK = 1000
LINEAR_TIME_ONLY = re.compile(r"\\[1-9]|\(\?(P=|>|\()|[*+?}]\+")


@dataclass
class Check:
    options: argparse.Namespace
    scratch: Path
    counts: Counter[str] = field(default_factory=Counter)

    def note(self, label: str, ours: object, theirs: object, subject: str) -> None:
        self.counts[label] += 1
        if ours != theirs:
            self.counts["disagreements"] += 1
            print(f"{label}: {subject[:200]}: ours {ours!r:.200}, theirs {theirs!r:.200}")

    def write(self, rules: list[Json]) -> Path:
        """A pack with rule N on line N + 2."""
        tools = {f"t{number}": {"side_effect": "read"} for number in range(len(rules))}
        head = {"apiVersion": "edictum/v1", "kind": "Ruleset", "metadata": {"name": "x"}, "tools": tools}
        lines = [json.dumps(rule | {"id": f"r{number}"}, ensure_ascii=False) for number, rule in enumerate(rules)]
        pack = self.scratch / "pack.yaml"
        text = json.dumps(head)[:-1] + ', "defaults": {"mode": "enforce"}, "rules": [\n' + ",\n".join(lines) + "]}"
        pack.write_text(text, encoding="utf-8")
        return pack

    def decide(self, rules: list[Json], events: list[Json]) -> list[Json]:
        pack = self.write(rules)
        return engine.Engine(self.options, [pack], self.scratch).decide(pack, events)

    def syntax(self, regexes: list[str]) -> list[str]:
        """Returns the regexes that both accept."""
        command = [self.options.sentinel, "check", "--format", "json", self.write(redactions(regexes))]
        diagnostics = engine.json_lines(subprocess.run(command, capture_output=True, check=False).stdout)
        codes = {it["line"] - 2: it["code"] for it in diagnostics if it["severity"] == "error"}
        for number, regex in enumerate(regexes):
            if codes.get(number) == "unsupported-regex" and LINEAR_TIME_ONLY.search(regex):
                self.counts["regexes refused as not linear"] += 1
            else:
                self.note("regexes accepted or refused", number not in codes, compiles(regex), repr(regex))
        return [regex for number, regex in enumerate(regexes) if number not in codes and compiles(regex)]

    def matches(self, label: str, cases: dict[str, list[str]]) -> None:
        trials = [(number, regex, text) for number, regex in enumerate(cases) for text in cases[regex]]
        events = [{"phase": "post", "tool": f"t{number}", "output": text} for number, _, text in trials]
        for (_, regex, text), ours in zip(trials, self.decide(redactions(list(cases)), events), strict=True):
            theirs = re.sub(regex, "[REDACTED]", text) if re.search(regex, text) else None
            subject = f"{regex!r:.100} on {text!r:.100}"
            self.counts["texts with a match"] += theirs is not None
            if ours.get("output") != theirs and search_misses_a_match(re.compile(regex), text):
                self.counts["left out, as Python's search misses what its match finds"] += 1
            elif loops_on_nothing(sre_parse.parse(regex)):
                self.note("searches alone, as a loop can match nothing", "output" in ours, theirs is not None, subject)
            else:
                self.note(label, ours.get("output"), theirs, subject)

    def globs(self, dice: random.Random) -> None:
        globs = [word(dice, GLOB_PIECES, 7) for _ in range(RULES_PER_PACK)]
        names = [word(dice, "aabbc-[]!^é", 3) for _ in range(200)]
        always = {"type": "post", "when": {"tool.name": {"exists": True}}, "then": {"action": "warn", "message": "m"}}
        events = [{"phase": "post", "tool": name} for name in names]
        for name, ours in zip(names, self.decide([always | {"tool": it} for it in globs], events), strict=True):
            fired = set(ours.get("fired", []))
            for number, glob in enumerate(globs):
                self.note("glob matches", f"r{number}" in fired, fnmatch.fnmatchcase(name, glob), f"{glob} on {name}")


def redactions(regexes: list[str]) -> list[Json]:
    then = {"action": "redact", "message": "m"}
    whens = ({"output.text": {"matches": regex}} for regex in regexes)
    return [{"type": "post", "tool": f"t{number}", "when": when, "then": then} for number, when in enumerate(whens)]


def compiles(regex: str) -> bool:
    try:
        re.compile(regex)
    except (re.error, OverflowError, ValueError):
        return False
    return True


def search_misses_a_match(regex: re.Pattern[str], text: str) -> bool:
    """Python 3.11 picks the places to try by the whole regex's flags, even inside `(?a:...)`."""
    starts = (start for start in range(len(text)) if regex.match(text, start))
    return any(not (found := regex.search(text, start)) or found.start() != start for start in starts)


def loops_on_nothing(node: object) -> bool:
    """Whether a repeat's body can be empty. An automaton may then end a match elsewhere than Python does."""
    match node:
        case (sre_parse.MAX_REPEAT | sre_parse.MIN_REPEAT, (_, int(most), sre_parse.SubPattern() as body)):
            return (most > 1 and body.getwidth()[0] == 0) or loops_on_nothing(body)
        case sre_parse.SubPattern():
            return loops_on_nothing(node.data)
        case [*members]:
            return any(map(loops_on_nothing, members))
    return False


def word(dice: random.Random, letters: str, longest: int) -> str:
    return "".join(dice.choices(letters, k=dice.randint(1, longest)))


def sequence(dice: random.Random, depth: int) -> str:
    """Pieces, with enough balanced groups among them that nesting is tried too."""

    def piece() -> str:
        if depth == 0 or dice.random() < 0.75:
            return dice.choice(PIECES)
        opener = dice.choice([it for it in PIECES if it.startswith("(") and not it.endswith(")")])
        return f"{opener}{sequence(dice, depth - 1)}){dice.choice(['', '', '*', '+', '?', '{2}', '*?'])}"

    return "".join(piece() for _ in range(dice.randint(1, 4)))


def unicode_cases() -> Iterator[tuple[str, dict[str, list[str]]]]:
    characters = [chr(code) for code in range(sys.maxunicode + 1) if not 0xD800 <= code <= 0xDFFF]
    planes = ["".join(characters[start : start + 0x10000]) for start in range(0, len(characters), 0x10000)]
    cased = "".join(c for c in characters if c.lower() != c or c.upper() != c)
    # Python 3.11 misses a capital above U+FFFF that stands alone in a set, but not one in a range.
    others = "(?i)[^" + "".join(f"{c}-{c}" for c in cased) + "]+"
    runs = [f"{flags}\\{letter}+" for flags in ("", "(?a)") for letter in "dDsSwW"]
    yield "classes on a plane of code points", dict.fromkeys([*runs, r"\b", "(?i)[\\w]+"], planes)
    yield "uncased characters on a plane", {others: planes}
    # What became a letter's other case after Unicode 14 lies in these blocks.
    later = "".join(map(chr, [*range(0x1C80, 0x1C90), *range(0xA7C0, 0xA800), *range(0x10D40, 0x10D90), 0x19B, 0x264]))
    yield "a letter's cases", {f"(?i){c}": [cased + later] for c in cased + later}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--packs", type=int, default=20, help=f"of {RULES_PER_PACK} random regexes each")
    parser.add_argument("--unicode", action="store_true", help="also try the classes and cases of every code point")
    engine.add_options(parser)
    options = parser.parse_args()
    if sys.version_info[:2] != (3, 11):
        parser.error("this needs Python 3.11")
    warnings.simplefilter("ignore")

    dice = random.Random(options.seed)
    with tempfile.TemporaryDirectory() as name:
        check = Check(options, Path(name), Counter({"disagreements": 0}))
        check.globs(dice)
        for _ in range(options.packs):
            sound = check.syntax([dice.choice(FLAGS) + sequence(dice, 2) for _ in range(RULES_PER_PACK)])
            texts = {it: ["", *(word(dice, LETTERS + it * 2, 6) for _ in range(TEXTS_PER_RULE - 1))] for it in sound}
            check.matches("searches and substitutions", texts)
        for label, cases in unicode_cases() if options.unicode else []:
            check.matches(label, cases)
    for label, count in sorted(check.counts.items()):
        print(f"{count:>8} {label}")
    return 1 if check.counts["disagreements"] else 0


if __name__ == "__main__":
    sys.exit(main())
