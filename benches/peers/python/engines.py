"""Drive one Python policy engine at its fastest: `engines.py ENGINE WORKLOAD_FOLDER`.

Each line of input, `START END`, asks for a range of the workload's events. The reply is a line of JSON: the
thread's CPU time in nanoseconds, and for each event the rule that blocks it, or null.
"""

from __future__ import annotations

import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from edictum import Edictum, Principal
from edictum.envelope import ToolCall, create_envelope
from edictum.pipeline import CheckPipeline, PreDecision
from edictum.session import Session
from edictum.storage import MemoryBackend
from policyshield.core.models import Verdict
from policyshield.core.parser import load_rules
from policyshield.shield.engine import ShieldEngine
from policyshield.shield.matcher import MatcherEngine

Json = dict[str, Any]
ShieldCall = tuple[str, Json, str]
Engine = tuple[Callable[[Json], Any], Callable[[Any], str | None]]  # the untimed conversion, and the decision

RULES_PER_FILE = 2000  # Edictum refuses a file over 1 MiB, but composes several
RULE_START = "- id: "


def shield_call(event: Json) -> ShieldCall:
    """The role goes in as the sender."""
    return event["tool"], event["args"], event["principal"]["role"]


def shield_rule(name: str | None) -> str:
    """A rule with `any` was split into ID, ID.2, ID.3."""
    return str(name).partition(".")[0]


def policyshield_matcher(folder: Path) -> Engine:
    matcher = MatcherEngine(load_rules(folder / "policyshield.yaml"))

    def decide(call: ShieldCall) -> str | None:
        match = matcher.find_best_match(call[0], call[1], sender=call[2])
        return None if match is None else shield_rule(match.rule.id)

    return shield_call, decide


def policyshield_check(folder: Path) -> Engine:
    engine = ShieldEngine(folder / "policyshield.yaml", fail_open=False)

    def decide(call: ShieldCall) -> str | None:
        result = engine.check(call[0], call[1], sender=call[2])
        return None if result.verdict is Verdict.ALLOW else shield_rule(result.rule_id)

    return shield_call, decide


def envelope(event: Json) -> ToolCall:
    return create_envelope(event["tool"], event["args"], principal=Principal(role=event["principal"]["role"]))


def load_edictum(folder: Path) -> Edictum:
    head, *rules = (folder / "edictum.yaml").read_text(encoding="utf-8").split(RULE_START)
    with tempfile.TemporaryDirectory() as scratch:
        files = []
        for start in range(0, len(rules), RULES_PER_FILE):
            files.append(Path(scratch, f"{start}.yaml"))
            files[-1].write_text(RULE_START.join([head, *rules[start : start + RULES_PER_FILE]]), encoding="utf-8")
        guard = Edictum.from_yaml(*files)
    assert isinstance(guard, Edictum)
    return guard


def edictum_rules(folder: Path) -> Engine:
    """Edictum globs every rule's tool on every call. This keeps each tool's rules, and runs only those."""
    guard = load_edictum(folder)
    by_tool: dict[str, list[Any]] = {}

    def decide(call: ToolCall) -> str | None:
        if (rules := by_tool.get(call.tool_name)) is None:
            rules = by_tool[call.tool_name] = guard.get_preconditions(call)
        for rule in rules:
            if not rule(call).passed:
                return str(rule.__name__)
        return None

    return envelope, decide


def edictum_pipeline(folder: Path) -> Engine:
    """The session's counters never advance: Edictum would block everything after 200 calls."""
    pipeline = CheckPipeline(load_edictum(folder))
    session = Session("bench", MemoryBackend())  # type: ignore[no-untyped-call]

    def decide(call: ToolCall) -> str | None:
        # Nothing in it waits, so it needs no event loop.
        try:
            pipeline.pre_execute(call, session).send(None)
        except StopIteration as done:
            decision: PreDecision = done.value
            return None if decision.action == "allow" else str(decision.decision_name)
        raise RuntimeError("the pipeline waited")

    return envelope, decide


ENGINES = {
    "policyshield-matcher": policyshield_matcher,
    "policyshield-check": policyshield_check,
    "edictum-rules": edictum_rules,
    "edictum-pipeline": edictum_pipeline,
}


def main() -> None:
    folder = Path(sys.argv[2])
    convert, decide = ENGINES[sys.argv[1]](folder)
    lines = (folder / "events.jsonl").read_bytes().splitlines()
    for request in sys.stdin:
        start, end = map(int, request.split())
        calls = [convert(json.loads(line)) for line in lines[start:end]]
        before = time.thread_time_ns()
        rules = [decide(call) for call in calls]
        print(json.dumps([time.thread_time_ns() - before, rules]), flush=True)


if __name__ == "__main__":
    main()
