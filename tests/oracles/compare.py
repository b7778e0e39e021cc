#!/usr/bin/env python3
"""Compare Sentinel's decisions with those of the real Edictum or PolicyShield, on random packs and events.

Needs `cargo build` and `pip install -r tests/oracles/requirements.txt`. The status is 1 if any decision differs.
"""

from __future__ import annotations

import argparse
import json
import logging
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Protocol

import edictum_oracle
import engine
import policyshield_oracle
from engine import Json

KEYS = {"verdict", "rule", "message", "severity", "tags", "metadata", "fired", "observed", "args", "output"}
KEYS |= {"policy_error", "policy_version"}
ORACLE_SECONDS = 2


class Oracle(Protocol):
    def decide(self, event: Json) -> Json: ...


ORACLES: dict[str, Callable[[list[Path]], Oracle]] = {
    "edictum": edictum_oracle.Oracle,
    "policyshield": policyshield_oracle.Oracle,
}


def comparable_keys(theirs: Json) -> set[str]:
    """All keys, less those that a documented departure changes in this decision."""
    rule, message = theirs["rule"] or "", theirs["message"] or ""
    if rule == "max_attempts" or rule.startswith("max_calls_per_tool:"):
        return {"verdict", "policy_version"}
    if message.startswith("Internal error: "):
        return KEYS - {"message", "fired"}
    if message.startswith("Sandbox rule error: ") or rule == "__pii_taint__":
        return KEYS - {"message"}
    if any(name.endswith(":candidate") for name in theirs["observed"]) and not theirs["policy_error"]:
        return KEYS - {"policy_error"}
    return KEYS


def spelling(decision: Json, key: str) -> str:
    """A value as JSON, in which `true` is not 1. Sentinel leaves out a null, `[]` or `false`."""
    value: Any = decision.get(key)
    return json.dumps(None if value is False or value == [] else value, sort_keys=True, ensure_ascii=False)


def answers(oracle: Oracle, events: list[Json]) -> Iterator[Json]:
    """Ends early if the oracle hangs, for its counters are then unknown."""
    for event in events:
        try:
            with engine.time_limit(ORACLE_SECONDS):
                decision = oracle.decide(event)
        except engine.TooSlow:
            return
        yield decision


def compare(pack: Path, oracle: Oracle, sentinel: engine.Engine, counts: Counter[str]) -> None:
    events = engine.json_lines((pack / "events.jsonl").read_bytes())
    decisions = list(zip(events, sentinel.decide(pack, events), strict=True))
    expected = list(answers(oracle, events))
    counts["events left out, as the oracle hung"] += len(events) - len(expected)
    for line, ((event, ours), theirs) in enumerate(zip(decisions, expected, strict=False), 1):
        keys = comparable_keys(theirs)
        counts["decisions compared"] += 1
        counts["decisions compared on only some keys"] += keys != KEYS
        counts["decisions with policy_error"] += bool(theirs.get("policy_error"))
        counts[f"decisions with verdict {theirs['verdict']}"] += 1
        if differing := sorted(key for key in keys if spelling(ours, key) != spelling(theirs, key)):
            counts["disagreements"] += 1
            print(f"{pack.name}, event {line}: {json.dumps(event, ensure_ascii=False)[:1000]}")
            for key in differing:
                print(f"  {key}: ours {spelling(ours, key)[:300]}, theirs {spelling(theirs, key)[:300]}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("format", choices=ORACLES)
    parser.add_argument("--first-seed", default="0")
    parser.add_argument("--packs", default="500")
    parser.add_argument("--events", default="50", help="for each pack")
    parser.add_argument("--generator", type=Path, default=engine.BINARIES / "sentinel-generate")
    engine.add_options(parser)
    options = parser.parse_args()
    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")

    counts = Counter({"disagreements": 0})
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        sizes = ["--first-seed", options.first_seed, "--packs", options.packs, "--events", options.events]
        engine.run([options.generator, options.format, scratch, "--portable", *sizes], env={})
        packs = sorted(scratch.iterdir())
        sentinel = engine.Engine(options, packs, scratch)
        for pack in packs:
            compare(pack, ORACLES[options.format](sorted(pack.glob("*.yaml"))), sentinel, counts)
            counts["packs"] += 1

    for label, count in sorted(counts.items()):
        print(f"{count:>8} {label}")
    return 1 if counts["disagreements"] or not counts["decisions compared"] else 0


if __name__ == "__main__":
    sys.exit(main())
