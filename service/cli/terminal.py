"""What the terminal shows."""

import json
import sys
from pathlib import Path
from typing import Any

from jaxopt_core.errors import InputError
from service.cli.flags import Flag


def print_reply(reply: str) -> None:
    sys.stdout.buffer.write(f"{reply}\n".encode())
    sys.stdout.buffer.flush()


def print_result(task: str, result: dict[str, Any], written: list[Path]) -> None:
    print_reply(json.dumps(result, indent=1))


def print_catalogue(kind: str, catalogue: Any, name: str | None, as_json: bool) -> None:
    print_reply(catalogue.model_dump_json())


def flag_hint(error: InputError, flags: list[Flag]) -> str | None:
    return None


def complain(error: Exception) -> None:
    print(f"Error: {error}", file=sys.stderr)
