"""Runs Sentinel for the comparisons: its interpreter, or a program that `sentinel build` makes."""

from __future__ import annotations

import argparse
import json
import os
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

Json = dict[str, Any]
BINARIES = Path(__file__).resolve().parents[2] / "target" / "debug"


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--sentinel", type=Path, default=BINARIES / "sentinel", help="the command to test")
    parser.add_argument("--native", action="store_true", help="test generated code in place of the interpreter")


class Engine:
    """Decides events for any one of some packs."""

    def __init__(self, options: argparse.Namespace, packs: list[Path], scratch: Path) -> None:
        self.sentinel: Path = options.sentinel
        self.program = scratch / "program" if options.native else None
        if self.program:
            run([self.sentinel, "build", *packs, "-o", self.program], env=dict(os.environ))

    def decide(self, pack: Path, events: list[Json]) -> list[Json]:
        command: list[str | Path] = [self.sentinel, "eval", pack]
        if self.program:
            command = [self.program, "eval", "--pack", pack.stem]
        # Rules can read environment variables, so the caller's stay out.
        return json_lines(run(command, env={}, stdin="".join(json.dumps(event) + "\n" for event in events)))


def run(command: list[str | Path], env: dict[str, str], stdin: str = "") -> bytes:
    done = subprocess.run(command, input=stdin.encode(), capture_output=True, env=env, check=False)
    if done.returncode != 0:
        raise SystemExit(f"{command[0]} {command[1]} {command[2]} failed:\n{done.stderr.decode()[-3000:]}")
    return done.stdout


def json_lines(data: bytes) -> list[Json]:
    return [json.loads(line) for line in data.splitlines()]


class TooSlow(BaseException):
    """Python's `re` backtracks, and can take hours. The packages catch every `Exception`, so this is none."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    def expire(*_: object) -> NoReturn:
        raise TooSlow

    signal.signal(signal.SIGVTALRM, expire)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
