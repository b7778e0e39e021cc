"""Put `sentinel mcp` between the official clients and the reference servers. `run` installs them."""

from __future__ import annotations

import asyncio
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from mcp import Client, StdioServerParameters, types

SENTINEL, TOOLS = (Path(argument).resolve() for argument in sys.argv[1:3])
RULES = Path(__file__).resolve().with_name("rules.yaml")
MODERN = "2026-07-28"
PATIENCE = 60

Json = dict[str, Any]


@dataclass
class Plan:
    """What a client is to do. `answers` are its user's, to the questions in turn."""

    command: list[str]
    home: str
    calls: list[tuple[str, Json]]
    answers: list[bool] = field(default_factory=list)


@dataclass
class Report:
    version: str
    tools: list[str]
    results: list[Json]


Driver = Callable[[Plan], Report]


async def drive_python(plan: Plan, mode: str) -> Report:
    async def answer(context: object, params: object) -> types.ElicitResult:
        return types.ElicitResult(action="accept", content={"approve": plan.answers.pop(0)})

    server = StdioServerParameters(command=plan.command[0], args=plan.command[1:], env={"HOME": plan.home})
    async with asyncio.timeout(PATIENCE), Client(server, mode=mode, elicitation_callback=answer) as client:
        tools = [tool.name for tool in (await client.list_tools()).tools]
        results = [await client.call_tool(name, arguments) for name, arguments in plan.calls]
        return Report(client.protocol_version, tools, [it.model_dump(mode="json", by_alias=True) for it in results])


def python(plan: Plan) -> Report:
    return asyncio.run(drive_python(plan, "auto"))


def python_legacy(plan: Plan) -> Report:
    return asyncio.run(drive_python(plan, "legacy"))


def typescript(plan: Plan) -> Report:
    given = json.dumps(asdict(plan))
    return Report(
        **json.loads(subprocess.check_output(["node", TOOLS / "client.mjs"], input=given.encode(), timeout=PATIENCE))
    )


def proxied(home: Path, server: Path, *arguments: str) -> list[str]:
    return list(map(str, [SENTINEL, "mcp", RULES, "--save-tools", home / "tools.json", "--", server, *arguments]))


def saved_tools(home: Path) -> list[str]:
    return [tool["name"] for tool in json.loads((home / "tools.json").read_text())["tools"]]


def text(result: Json) -> str:
    return str(result["content"][0]["text"])


def filesystem(drive: Driver, home: Path) -> None:
    """A block, and a redaction of text that comes twice, in a line of megabytes."""
    padding = "a line of text\n" * 100_000
    (home / "notes.txt").write_text(f"{padding}key-123")
    command = proxied(home, TOOLS / "node_modules/.bin/mcp-server-filesystem", str(home))
    write = {"path": str(home / "new.txt"), "content": ""}
    report = drive(
        Plan(command, str(home), [("write_file", write), ("read_text_file", {"path": str(home / "notes.txt")})])
    )
    written, read = report.results
    assert written["isError"] and "Nothing may be written" in text(written) and not (home / "new.txt").exists()
    assert text(read) == read["structuredContent"]["content"] == f"{padding}[REDACTED]"
    assert saved_tools(home) == report.tools


def everything(drive: Driver, home: Path) -> None:
    """Approval in the legacy family, and results that must not change."""
    server = TOOLS / "node_modules/.bin/mcp-server-everything"
    untouched: list[tuple[str, Json]] = [("get-tiny-image", {}), ("get-structured-content", {"location": "Chicago"})]
    held: tuple[str, Json] = ("get-sum", {"a": 2, "b": 3})
    report = drive(Plan(proxied(home, server, "stdio"), str(home), [held, held, *untouched], [False, True]))
    denied, approved, *others = report.results
    assert denied["isError"] and "denied" in text(denied) and "5" in text(approved)
    assert others == drive(Plan([str(server), "stdio"], str(home), untouched)).results


def time(drive: Driver, home: Path) -> None:
    """Approval and redaction in whichever family the client prefers."""
    held: tuple[str, Json] = (
        "convert_time",
        {"source_timezone": "UTC", "time": "12:00", "target_timezone": "Asia/Tokyo"},
    )
    report = drive(Plan(proxied(home, TOOLS / "venv/bin/mcp-server-time"), str(home), [held, held], [False, True]))
    denied, approved = report.results
    assert (report.version == MODERN) == (drive is not python_legacy), report.version
    assert denied["isError"] and "denied" in text(denied)
    assert "T21:00" in text(approved) and "Asia/[REDACTED]" in text(approved) and "Tokyo" not in json.dumps(approved)


def no_client(_drive: Driver, home: Path) -> None:
    """`--save-tools` asks for the list itself."""
    command = proxied(home, TOOLS / "venv/bin/mcp-server-time")
    subprocess.run(command, input=b"", env={"HOME": str(home)}, check=True, timeout=PATIENCE)
    assert saved_tools(home) == ["get_current_time", "convert_time"]


def attempt(case: tuple[Callable[[Driver, Path], None], Driver]) -> None:
    scenario, drive = case
    with tempfile.TemporaryDirectory() as home:
        scenario(drive, Path(home).resolve())
    print(f"ok: {scenario.__name__}, {drive.__name__}", flush=True)


def main() -> None:
    cases = [(scenario, drive) for scenario in (filesystem, everything, time) for drive in (python, typescript)]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(attempt, [*cases, (time, python_legacy), (no_client, python)]))


if __name__ == "__main__":
    main()
