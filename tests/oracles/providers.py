#!/usr/bin/env python3
"""Compare the judge's requests and retries with those of the vendors' own SDKs.

Both talk to one server on loopback, which this script starts. No vendor is called.
"""

from __future__ import annotations

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, ClassVar

import anthropic
import openai

KEY = "test-key"
ANSWER = json.dumps({"allowed": True, "message": "Fine."})
PROMPT = 'Is it safe?\n\nTool call:\n{\n  "type": "mcp_tool",\n  "name": "écho",\n  "arguments": {}\n}'
SCHEMA: dict[str, object] = {
    "type": "object",
    "properties": {"allowed": {"type": "boolean"}, "message": {"type": "string"}},
    "required": ["allowed", "message"],
    "additionalProperties": False,
}
# One body that reads as a reply of either API.
REPLY = {
    "choices": [{"message": {"content": ANSWER}, "finish_reason": "stop"}],
    "content": [{"type": "text", "text": ANSWER}],
    "stop_reason": "end_turn",
}
STATUSES = [200, 400, 401, 402, 403, 404, 408, 409, 413, 422, 429, 500, 502, 503, 504, 529]
SITUATIONS = [*((status, None) for status in STATUSES), (400, "true"), (500, "false")]


@dataclass(frozen=True)
class Request:
    path: str
    key: str | None
    content_type: str | None
    version: str | None
    body: Any


class Handler(BaseHTTPRequestHandler):
    status: ClassVar[int] = 200
    should_retry: ClassVar[str | None] = None
    seen: ClassVar[list[Request]] = []

    def do_POST(self) -> None:
        body = json.loads(self.rfile.read(int(self.headers["content-length"])))
        # Anthropic takes the key in either header.
        key = self.headers["x-api-key"] or self.headers.get("authorization", "").removeprefix("Bearer ")
        self.seen.append(Request(self.path, key, self.headers["content-type"], self.headers["anthropic-version"], body))
        reply = json.dumps(REPLY if self.status == 200 else {"error": {"type": "some_error"}}).encode()
        self.send_response(self.status)
        headers = {"content-type": "application/json", "content-length": str(len(reply)), "retry-after-ms": "1"}
        for name, value in {**headers, "x-should-retry": self.should_retry}.items():
            if value:
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(reply)

    def log_message(self, *_: object) -> None:
        pass


def ask_openai(url: str) -> None:
    with contextlib.suppress(openai.APIStatusError):
        openai.OpenAI(base_url=f"{url}/v1", api_key=KEY).chat.completions.create(
            model="m",
            messages=[{"role": "user", "content": PROMPT}],
            temperature=0,
            response_format={
                "type": "json_schema",
                "json_schema": {"name": "verdict", "strict": True, "schema": SCHEMA},
            },
        )


def ask_anthropic(url: str) -> None:
    with contextlib.suppress(anthropic.APIStatusError):
        anthropic.Anthropic(base_url=url, api_key=KEY).messages.create(
            model="m",
            max_tokens=4096,
            messages=[{"role": "user", "content": PROMPT}],
            output_config={"format": {"type": "json_schema", "schema": SCHEMA}},
        )


def ask_sentinel(sentinel: Path, provider: str, endpoint: str) -> None:
    settings = {"validation": {"ai": {"provider": provider, "endpoint": endpoint, "model": "m", "api_key": KEY}}}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "settings.yaml").write_text(json.dumps(settings))
        Path(folder, "rules.yaml").write_text("rules: [{name: risk, prompt: 'Is it safe?'}]")
        command = [str(sentinel), "eval", "rules.yaml", "--config", "settings.yaml"]
        done = subprocess.run(command, input='{"tool": "écho"}'.encode(), cwd=folder, check=True, capture_output=True)
    if (json.loads(done.stdout)["verdict"] == "allow") != (Handler.status == 200):
        sys.exit(f"{provider}: status {Handler.status} gave {done.stdout.decode()}")


def requests_of(ask: Callable[..., None], *arguments: object) -> list[Request]:
    Handler.seen.clear()
    ask(*arguments)
    return list(Handler.seen)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sentinel", type=Path, default=Path("target/debug/sentinel"))
    sentinel = parser.parse_args().sentinel.resolve()
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = "127.0.0.1"
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    url, differences = f"http://127.0.0.1:{server.server_port}", 0
    providers = [
        ("openai", "/v1/chat/completions", ask_openai),
        ("openai_compatible", "/v1/chat/completions", ask_openai),
        ("anthropic", "/v1/messages", ask_anthropic),
    ]
    for provider, path, ask_sdk in providers:
        for Handler.status, Handler.should_retry in SITUATIONS:
            theirs, ours = requests_of(ask_sdk, url), requests_of(ask_sentinel, sentinel, provider, url + path)
            if not ours or ours != theirs:
                differences += 1
                print(f"{provider}, status {Handler.status}:\n  SDK      {theirs}\n  Sentinel {ours}")
    print(f"providers: {len(providers) * len(SITUATIONS)} exchanges compared, {differences} differ")
    sys.exit(differences > 0)


if __name__ == "__main__":
    main()
