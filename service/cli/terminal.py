"""Replies, results and complaints on their way to the terminal."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from jaxopt_core.errors import InputError, unknown_name

FIRST_ROWS = 20
"""Of a table too long to print."""
_CONTROL_CODES = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def inert(text: str) -> str:
    """With control codes spelt out, so that a cell cannot move the cursor or recolour the screen."""
    return _CONTROL_CODES.sub(lambda code: ascii(code[0])[1:-1], text)


def print_reply(reply: str) -> None:
    sys.stdout.buffer.write(f"{reply}\n".encode())
    sys.stdout.buffer.flush()


def print_result(task: str, result: dict[str, Any], filename: str | None, written: Sequence[Path]) -> None:
    from service.cli.layout import print_view
    from service.report import listings, summarise

    if task in ("predict", "energy", "inspect"):
        outline = {"energy": listings.energy, "inspect": listings.inspection}.get(task)
        title, subtitle, sections = outline(result) if outline else listings.predictions(result, FIRST_ROWS)
        print_view(title, subtitle, sections)
    else:
        view = summarise(task, result, filename)
        print_view(view["title"], view["subtitle"], view["sections"], view["footer"], FIRST_ROWS)
    advise(f"Wrote {path}" for path in written)


def print_catalogue(kind: str, catalogue: Any, name: str | None, as_json: bool) -> None:
    from service.cli.layout import print_view
    from service.report import listings

    entries = [entry for listed in catalogue.model_dump(mode="json").values() for entry in listed]
    chosen = next((entry for entry in entries if entry["name"] == name), None)
    if name is not None and not chosen:
        raise unknown_name(kind, name, (entry["name"] for entry in entries))
    if as_json:
        print_reply(json.dumps(chosen, ensure_ascii=False) if chosen else catalogue.model_dump_json())
    else:
        print_view(*(listings.catalogue_entry(chosen) if chosen else listings.catalogue(kind, entries)))


def complain(error: Exception) -> None:
    sentence = str(error)
    if isinstance(error, MemoryError):
        sentence = "There is not enough memory for this work."
    elif not isinstance(error, InputError | OSError):
        sentence = f"An unexpected {type(error).__name__}: {' '.join(sentence.split())[:500]}"
        error.add_note("To see where it happened, set SWARMFIT_DEBUG=1.")
    advise([f"Error: {sentence}", *getattr(error, "__notes__", ())])


def advise(lines: Iterable[str]) -> None:
    for line in lines:
        print(inert(line), file=sys.stderr)
