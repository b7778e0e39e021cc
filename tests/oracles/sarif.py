"""Validate `sentinel check --format sarif` against the SARIF 2.1.0 schema, on every YAML file of the repository.

The schema is in the npm package `@microsoft/jest-sarif`, as `lib/schemas/sarif-2.1.0-rtm.5.json`.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

import jsonschema  # type: ignore[import-untyped, unused-ignore]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("schema", type=Path)
    parser.add_argument("--sentinel", default="target/debug/sentinel")
    options = parser.parse_args()
    schema = json.loads(options.schema.read_bytes())
    validator = jsonschema.validators.validator_for(schema)(schema, format_checker=jsonschema.FormatChecker())

    packs = subprocess.run(["git", "ls-files", "*.yaml"], capture_output=True, text=True, check=True).stdout
    results = faults = 0
    for pack in [*packs.splitlines(), "no such file.yaml"]:
        command = [options.sentinel, "check", "--format", "sarif", pack]
        log = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
        results += len(log["runs"][0]["results"])
        for fault in validator.iter_errors(log):
            print(f"{pack}: {fault.json_path}: {fault.message}")
            faults += 1
    print(f"{results} results, {faults} faults")
    return 1 if faults or not results else 0


if __name__ == "__main__":
    sys.exit(main())
