#!/usr/bin/env python3
"""Decide Sentinel's events with Edictum's own pipeline (`pip install 'edictum[yaml]==0.19.0'`).

Usage: edictum_oracle.py POLICY.yaml... < events.jsonl > decisions.jsonl

Exit status 2 means that Edictum rejects the ruleset. The answers are upstream's, faults included
(docs/edictum.md, "Where Sentinel departs"): for one, it blocks every session after 200 executions.
No tool runs, and the ruleset's `observability` block is dropped, so nothing is written or sent.
"""

from __future__ import annotations

import asyncio
import json
import logging
import os
import sys
from pathlib import Path
from typing import Any, cast
from unittest import mock

from edictum import Edictum, EdictumConfigError, Principal
from edictum.envelope import ToolCall, create_envelope
from edictum.pipeline import CheckPipeline
from edictum.session import Session
from edictum.yaml_engine.composer import compose_bundles
from edictum.yaml_engine.loader import BundleHash, load_bundle

Json = dict[str, Any]
PRINCIPAL_KEYS = ("user_id", "service_id", "org_id", "role", "ticket_ref", "claims")
PRE_VERDICTS = {"allow": "allow", "block": "block", "pending_approval": "require_approval"}


def load_quietly(file: Path) -> tuple[Json, BundleHash]:
    bundle, digest = load_bundle(file)
    bundle.pop("observability", None)
    return bundle, digest


class Oracle:
    """One ruleset, and the session counters of one stream of events."""

    def __init__(self, files: list[Path]) -> None:
        with mock.patch("edictum.yaml_engine.loader.load_bundle", load_quietly):
            self.guard = cast(Edictum, Edictum.from_yaml(*files))
        bundle = compose_bundles(*((load_quietly(file)[0], file.name) for file in files)).bundle
        self.rules: dict[str, Json] = {rule["id"]: rule for rule in bundle["rules"]}
        self.pipeline = CheckPipeline(self.guard)

    def decide(self, event: Json) -> Json:
        return asyncio.run(self._decide(event))

    async def _decide(self, event: Json) -> Json:
        phase = event.get("phase", "pre")
        if phase == "final":
            return self._decision("allow")
        try:
            call = self._call(event)
        except (ValueError, AttributeError, TypeError):  # Upstream raises, so the tool never runs.
            return self._decision("block", error=True)
        with mock.patch.dict(os.environ, event.get("env") or {}, clear=True):
            if phase == "post":
                return await self._post(call, event.get("output"))
            # Hex, because upstream refuses some characters in a session id.
            key = "s" + str(event.get("session_id", "default")).encode().hex()
            return await self._pre(call, Session(key, self.guard.backend))

    def _call(self, event: Json) -> ToolCall:
        who = event.get("principal")
        return create_envelope(
            event.get("tool", ""),
            event.get("args", {}),
            environment=event.get("environment", self.guard.environment),
            principal=Principal(**{k: who[k] for k in PRINCIPAL_KEYS if k in who}) if isinstance(who, dict) else None,
            metadata=event.get("metadata", {}),
            registry=self.guard.tool_registry,
        )

    async def _pre(self, call: ToolCall, session: Session) -> Json:
        await session.increment_attempts()
        pre = await self.pipeline.pre_execute(call, session)
        verdict, rule, message = PRE_VERDICTS[pre.action], pre.decision_name, pre.reason
        observed = [r["name"] for r in pre.contracts_evaluated if r.get("observed")]
        observed += [r["name"] for r in pre.observe_results if not r["passed"]]
        if verdict == "block" and self.guard.mode == "observe":  # As `Edictum.run` does.
            observed.append(rule)
            verdict, rule, message = "allow", None, None
        if verdict == "allow":
            await session.record_execution(call.tool_name, success=True)
        return self._decision(verdict, rule, message, [rule] if rule else [], observed, pre.policy_error)

    async def _post(self, call: ToolCall, output: Any) -> Json:
        post = await self.pipeline.post_execute(call, output, True)
        hits = [r for r in post.contracts_evaluated if not r["passed"]]
        fired = {r["name"]: r["message"] for r in hits if not r.get("observed")}
        watched = {r["name"]: "[observe] " + r["message"] for r in hits if r.get("observed")}
        observed = {name: watched[name] for name in self.rules if name in watched}
        if not hits:
            return self._decision("allow")
        verdict, candidates = "warn", fired or observed
        if post.redacted_response is not None:
            verdict = "block" if post.output_suppressed else "redact"
            candidates = {k: v for k, v in fired.items() if self.rules[k]["then"]["action"] == verdict}
        rule, message = next(iter(candidates.items()))
        decision = self._decision(verdict, rule, message, list(fired), list(observed), post.policy_error)
        if post.redacted_response is not None:
            decision["output"] = post.redacted_response
        return decision

    def _decision(
        self,
        verdict: str,
        rule: str | None = None,
        message: str | None = None,
        fired: list[str] | None = None,
        observed: list[str] | None = None,
        error: bool = False,
    ) -> Json:
        then = self.rules.get(rule or "", {}).get("then", {})
        position = {name: index for index, name in enumerate(self.rules)}
        return {
            "verdict": verdict,
            "rule": rule,
            "message": message,
            "recommendation": None,
            "severity": then.get("metadata", {}).get("severity"),
            "tags": then.get("tags", []),
            "metadata": then.get("metadata"),
            "fired": fired or [],
            "observed": sorted(observed or [], key=lambda name: position.get(name, len(position))),
            "policy_error": error,
            "policy_version": self.guard.policy_version,
        }


def main(argv: list[str]) -> int:
    if len(argv) < 2:
        print(__doc__, file=sys.stderr)
        return 64
    logging.disable(logging.CRITICAL)
    try:
        oracle = Oracle([Path(name) for name in argv[1:]])
    except EdictumConfigError as error:
        print(f"rejected: {error}", file=sys.stderr)
        return 2
    for line in sys.stdin:
        if line.strip():
            print(json.dumps(oracle.decide(json.loads(line))), flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv))
