#!/usr/bin/env python3
"""Drive the dashboard and the audit report in Chromium, with markup in the logged events.

The traffic is made up, and its commands are only text to match.
"""

from __future__ import annotations

import argparse
import contextlib
import http.client
import json
import os
import random
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from openapi_spec_validator import validate
from playwright.sync_api import Page, expect, sync_playwright
from prometheus_client.parser import text_string_to_metric_families

PACKS = [str(Path(__file__).resolve().with_name(name)) for name in ("rules.yaml", "observed.yaml")]
TOKEN = "operator-token"
MARKUP = "\"'><img src=x onerror=alert(1)></pre></td><script>alert(2)</script>"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]

Event = dict[str, Any]

REFUND: Event = {"tool": "refund", "args": {"order": "A-1042", "amount": 1250}, "session_id": "support-7"}
MAIL: Event = {"tool": "send_email", "args": {"body": "Her SSN is 078-05-1120."}, "session_id": "billing-2"}
TRAFFIC: list[tuple[int, Event]] = [
    (60, {"tool": "bash", "args": {"command": "cargo test"}}),
    (40, {"tool": "read_file", "args": {"path": "src/main.rs"}}),
    (9, {"tool": "search", "args": {"query": "open invoices", "limit": 500}}),
    (7, {"tool": "query", "phase": "post", "output": "Ann Lee, 078-05-1120"}),
    (5, {"tool": "read_file", "args": {"path": "deploy/.env"}}),
    (3, {"tool": "bash", "args": {"command": "sudo apt install jq"}}),
    (2, REFUND),
    (1, {"tool": "bash", "args": {"command": "rm -rf /"}}),
]


class Server:
    def __init__(self, port: int) -> None:
        self.port = port
        self.url = f"http://127.0.0.1:{port}/"

    def send(self, path: str, event: Event | None = None) -> tuple[int, str, str]:
        """The status, the `Location` and the body."""
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port)) as connection:
            connection.request("POST" if event else "GET", path, json.dumps(event) if event else None)
            response = connection.getresponse()
            return response.status, response.getheader("location", ""), response.read().decode()

    def check(self, event: Event) -> int:
        return self.send("/v1/check", event)[0]

    def hold(self, event: Event) -> str:
        status, location, _ = self.send("/v1/check", event)
        assert status == 202
        return location


def write_history(sentinel: Path, log: Path) -> None:
    """Eleven hours of traffic that swells and ebbs."""
    dice, now = random.Random(1), datetime.now(UTC)
    weights, events = zip(*TRAFFIC, strict=True)
    ages = sorted((dice.triangular(-2, 14, 4) % 11 for _ in range(2400)), reverse=True)
    lines = [
        json.dumps({**event, "session_id": f"run-{int(age * 3)}", "at": (now - timedelta(hours=age)).isoformat()})
        for age, event in zip(ages, dice.choices(events, weights, k=len(ages)), strict=True)
    ]
    command = [str(sentinel), "eval", *PACKS, "--audit", str(log)]
    subprocess.run(command, input="\n".join(lines), text=True, check=True, stdout=subprocess.DEVNULL)


@contextlib.contextmanager
def serving(sentinel: Path, log: Path) -> Iterator[Server]:
    command = [str(sentinel), "serve", *PACKS, "--listen", "127.0.0.1:0", "--audit", str(log)]
    environment = {**os.environ, "SENTINEL_OPERATOR_TOKEN": TOKEN}
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr
            yield Server(int(process.stderr.readline().split(",")[0].rpartition(":")[2]))
        finally:
            process.terminate()


def sign_in(page: Page, server: Server) -> None:
    page.goto(server.url)
    for token, sees in (("wrong", "#notice"), (TOKEN, ".chart")):
        page.get_by_label("Operator's token").fill(token)
        page.get_by_role("button", name="Sign in").click()
        expect(page.locator(sees)).to_be_visible()
    page.evaluate("sessionStorage.clear()")
    page.goto("about:blank")
    page.goto(f"{server.url}#token={TOKEN}")
    expect(page.locator(".chart")).to_be_visible()
    assert TOKEN not in page.url


def answer(page: Page, server: Server, location: str, button: str, status: int) -> str:
    call = page.locator(".call", has=page.locator(f"[data-id='{location.rpartition('/')[2]}']"))
    page.mouse.move(0, 0)
    call.get_by_role("button", name=button).click()
    expect(call).to_have_count(0)
    found, _, body = server.send(location)
    assert found == status, body
    return body


@contextlib.contextmanager
def slow_network(page: Page) -> Iterator[None]:
    """Every reply takes longer than the dashboard waits between refreshes."""
    page.evaluate("""() => {
        const fast = window.fastFetch = window.fetch;
        window.fetch = (...request) => fast(...request).then(reply => new Promise(go => setTimeout(go, 2500, reply)));
    }""")
    yield
    page.evaluate("() => { window.fetch = window.fastFetch; }")


def markup_stays_text(page: Page) -> None:
    for section in ("#observed", "#remediations", "#stopped"):
        expect(page.locator(section)).to_contain_text("<img src=x onerror=alert(1)>")
    expect(page.locator("main img, main script")).to_have_count(0)


def drive_dashboard(page: Page, server: Server, pictures: Path) -> None:
    refund, mail = server.hold(REFUND), server.hold(MAIL)
    sign_in(page, server)
    page.screenshot(path=pictures / "dashboard.png")
    page.screenshot(path=pictures / "dashboard-whole.png", full_page=True)
    with slow_network(page):
        answer(page, server, refund, "Approve", 200)
    assert json.loads(answer(page, server, mail, "Apply fix", 200))["args"] == {"body": "Her SSN is [SSN]."}
    expect(page.locator("#remediations")).to_contain_text("Approved by dashboard, with the fix")

    for tool, args in (("bash", {"command": f"sudo {MARKUP}"}), ("search", {"query": MARKUP, "limit": 101})):
        assert server.check({"tool": tool, "args": args, "session_id": MARKUP}) == 200
    marked = server.hold({"tool": "refund", "args": {"amount": 501, MARKUP: MARKUP}, "session_id": MARKUP})
    expect(page.locator("#held")).to_contain_text("<script>alert(2)</script>")
    markup_stays_text(page)
    answer(page, server, marked, "Deny", 403)

    page.get_by_label("Tag", exact=True).fill("secrets")
    expect(page.locator(".rank")).to_have_count(2)
    page.get_by_label("Verdict", exact=True).select_option("warn")
    expect(page.locator("main")).to_contain_text("No decision is on record.")

    for agent in ("", MARKUP):
        page.get_by_label("Agent to stop").fill(agent)
        page.get_by_label("Reason").fill(MARKUP)
        page.get_by_role("button", name="Kill switch").click()
        expect(page.locator(".alarm")).to_contain_text(MARKUP)
        assert server.check({"tool": "a", "agent": {"id": MARKUP}}) == 403
        page.get_by_role("button", name="Resume").click()
        expect(page.locator(".alarm")).to_have_count(0)
        assert server.check({"tool": "a", "agent": {"id": MARKUP}}) == 200


def try_from_another_origin(page: Page, server: Server, empty: Path) -> None:
    """Even a page that knows the token can neither throw the switch nor have an event checked."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=str(empty))) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        page.goto(f"http://127.0.0.1:{other.server_port}/")
        before = server.send("/metrics")[2]
        script = "([url, init]) => fetch(url, {method: 'POST', body: '{}', ...init}).catch(() => {})"
        page.evaluate(script, [f"{server.url}v1/kill-switch", {"headers": {"authorization": f"Bearer {TOKEN}"}}])
        page.evaluate(script, [f"{server.url}v1/check", {"mode": "no-cors"}])
        other.shutdown()
    assert server.send("/metrics")[2] == before and server.check({"tool": "a"}) == 200


def read_report(page: Page, report: Path, pictures: Path) -> None:
    requests: list[str] = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    markup_stays_text(page)
    expect(page.locator("#stopped")).to_contain_text("Denied by dashboard")
    assert requests == [report.as_uri()]
    page.screenshot(path=pictures / "report.png")
    page.emulate_media(color_scheme="dark")
    page.locator("#observed").scroll_into_view_if_needed()
    page.screenshot(path=pictures / "report-dark.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sentinel", type=Path, default=Path("target/debug/sentinel"))
    parser.add_argument("--pictures", type=Path, default=Path("target/pictures"), help="where screenshots go")
    given = parser.parse_args()
    expect.set_options(timeout=30_000)
    faults: list[str] = []
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        log, report = Path(folder, "audit.jsonl"), Path(folder, "report.html")
        write_history(given.sentinel, log)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 1200, "height": 900})
        page.on("dialog", lambda dialog: faults.append(f"markup ran: {dialog.message}"))
        page.on("pageerror", lambda error: faults.append(error.message))
        with serving(given.sentinel, log) as server:
            drive_dashboard(page, server, given.pictures)
            try_from_another_origin(page, server, Path(tempfile.mkdtemp(dir=folder)))
            validate(json.loads(server.send("/openapi.json")[2]))
            assert len(list(text_string_to_metric_families(server.send("/metrics")[2]))) == 6
        subprocess.run([given.sentinel, "audit", "report", log, "-o", report], check=True)
        read_report(page, report, given.pictures)
    assert not faults, faults
    print("the dashboard and the report work in Chromium")


if __name__ == "__main__":
    main()
