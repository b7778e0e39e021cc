#!/usr/bin/env python3
"""Decide Sentinel's events with the real PolicyShield engine (pip install policyshield==0.14.0).

Usage: policyshield_oracle.py POLICY.yaml... < events.jsonl > decisions.jsonl
Several files must be all those of one directory.
Exit status 2: the policy does not load (the reason goes to standard error).

Matching, ranking, counting and masking are upstream's. This script pins the clock, fails closed, and
feeds the engine what docs/policyshield.md lists under "What Sentinel adds". It opens no connection.
One fault is mended, so that masked arguments can be compared: see `Detector`.
"""

from __future__ import annotations

import ast
import hashlib
import json
import logging
import os
import re
import sys
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import yaml  # type: ignore[import-untyped, unused-ignore]
from policyshield.approval.memory import InMemoryBackend
from policyshield.core import parser
from policyshield.core.models import PIIMatch, PIIType
from policyshield.shield import context, rate_limiter, ring_buffer, session
from policyshield.shield.engine import ShieldEngine
from policyshield.shield.pii import PIIDetector, PIIPattern

Json = dict[str, Any]


class Clock(datetime):
    """Stands in for `datetime` inside the engine: `now` is the time of the current event."""

    at: datetime = datetime.now(UTC)

    @classmethod
    def now(cls, tz: tzinfo | None = None) -> datetime:  # type: ignore[override]
        return cls.at.astimezone(tz)


def name_of(sender: Any) -> Any:
    return sender.get("name") if isinstance(sender, dict) else sender


def as_object(value: Any) -> Json:
    return value if isinstance(value, dict) else {}


def read(file: Path) -> Json:
    doc = yaml.safe_load(file.read_bytes())
    if not isinstance(doc, dict | list):
        raise TypeError("the root is neither a mapping nor a list")
    return {"rules": doc} if isinstance(doc, list) else doc


class Detector(PIIDetector):
    """Masks each string as upstream masks an output. Its own way with objects leaves overlaps half bare (D12)."""

    def redact_dict(self, data: Json) -> tuple[Json, list[PIIMatch]]:
        return self.masked(data), self.scan_dict(data)

    def masked(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: self.masked(member) for key, member in value.items()}
        if isinstance(value, list):
            return [self.masked(item) for item in value]
        return self.redact_text(value) if isinstance(value, str) else value


class Oracle:
    def __init__(self, files: list[Path]) -> None:
        os.environ.pop("POLICYSHIELD_FAIL_MODE", None)
        for module in (context, ring_buffer, session):
            vars(module).update(datetime=Clock)
        vars(rate_limiter).update(time=SimpleNamespace(monotonic=lambda: Clock.at.timestamp()))

        digests = ":".join(hashlib.sha256(file.read_bytes()).hexdigest() for file in files)
        docs = [read(file) for file in files]
        if len(files) == 1:
            self.version = digests
            pack = parser._build_ruleset(parser._resolve_includes(docs[0], files[0].parent), files[0].name)
        else:
            self.version = hashlib.sha256(digests.encode()).hexdigest()
            pack = parser.load_rules(files[0].parent)
        patterns, limits = (
            [it for doc in docs for it in doc.get(key) or []] for key in ("pii_patterns", "rate_limits")
        )
        for rule in pack.rules:  # spellings which the documentation shows and the engine lacks
            if "sender" in rule.when:
                rule.when["sender"] = name_of(rule.when["sender"])
            for step in rule.chain or []:
                if isinstance(step.get("verdict"), str):
                    step["verdict"] = step["verdict"].upper()
        self.rules = {rule.id: rule for rule in pack.rules}
        self.output_rules = pack.output_rules
        # The engine reports only an output rule's message, so the message carries its index.
        numbered = [r.model_copy(update={"message": str(i)}) for i, r in enumerate(pack.output_rules)]
        custom = [PIIPattern(PIIType.CUSTOM, re.compile(p["pattern"])) for p in patterns]
        self.engine = ShieldEngine(
            pack.model_copy(update={"output_rules": numbered}),
            pii_detector=Detector(custom_patterns=custom),
            rate_limiter=rate_limiter.RateLimiter.from_yaml_dict(limits),
            approval_backend=InMemoryBackend(),
            fail_open=False,
        )
        self.given_session: Json = {}
        self.matched: set[str] = set()
        counters, find = self.engine._build_session_state, self.engine._matcher.find_matching_rules

        def find_and_note(*args: Any) -> Any:
            found = find(*args)
            self.matched = {compiled.rule.id for compiled in found}
            return found

        vars(self.engine._matcher).update(find_matching_rules=find_and_note)
        vars(self.engine).update(_build_session_state=lambda sid: self.given_session | counters(sid))

    def pre(self, event: Json, tool: str, sid: str) -> Json:
        self.given_session, self.matched = as_object(event.get("session")), set()
        args = as_object(event.get("args"))
        got = self.engine.check(tool, args, sid, name_of(event.get("sender")), as_object(event.get("context")))
        verdict = got.verdict.value.lower()
        out: Json = {"verdict": "require_approval" if verdict == "approve" else verdict}
        if got.rule_id in self.rules:
            rule = self.rules[got.rule_id]
            out |= {"rule": rule.id, "message": rule.message, "severity": rule.severity.value.lower()}
            out["fired"] = [rule_id for rule_id in self.rules if rule_id in self.matched]
        elif got.rule_id == "__error__":
            out |= {"message": got.message, "policy_error": True}
        elif got.rule_id not in (None, "__default__"):  # honeypot, rate limit or taint
            out |= {"rule": got.rule_id, "message": got.message, "fired": [got.rule_id]}
        if got.modified_args not in (None, args):
            out["args"] = got.modified_args
        return out

    def post(self, event: Json, tool: str, sid: str) -> Json:
        output = event.get("output", "")
        got = self.engine.post_check(tool, output, sid)
        if got.blocked:
            rule = self.output_rules[int(got.block_reason or 0)]
            return {"verdict": "block", "rule": rule.id, "message": rule.message or None, "fired": [rule.id]}
        if (text := got.redacted_output) is None:
            return {}
        return {"verdict": "redact", "output": text if isinstance(output, str) else ast.literal_eval(text)}

    def decide(self, event: Json) -> Json:
        at = event.get("at")
        Clock.at = datetime.fromisoformat(at.upper()) if at else datetime.now(UTC)
        out: Json = {"verdict": "allow", "rule": None, "message": None, "recommendation": None}
        out |= {"severity": None, "tags": [], "fired": [], "observed": []}
        phase = {"pre": self.pre, "post": self.post}.get(event.get("phase", "pre"))
        if phase:
            out |= phase(event, event.get("tool", ""), event.get("session_id", "default"))
        return out | {"policy_version": self.version}


def main() -> int:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    logging.disable(logging.CRITICAL)
    try:
        oracle = Oracle([Path(name) for name in sys.argv[1:]])
    except Exception as error:  # noqa: BLE001 - upstream raises many unrelated types at load
        print(f"rejected: {type(error).__name__}: {error}", file=sys.stderr)
        return 2
    for line in sys.stdin:
        if line.strip():
            print(json.dumps(oracle.decide(json.loads(line)), ensure_ascii=False), flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
