"""The one family of errors that a caller can mend."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad data or options. `detail` names the cause and what to do; `field` is a dotted path into the request."""

    def __init__(self, code: str, detail: str, field: str | None = None) -> None:
        super().__init__(code, detail, field)
        self.code = code
        self.detail = detail
        self.field = field

    def __str__(self) -> str:
        return self.detail


def nearest(name: str, valid: Iterable[str]) -> str | None:
    by_lower_case = {option.lower(): option for option in valid}
    matches = difflib.get_close_matches(name.lower()[:100], by_lower_case, n=1)
    return by_lower_case[matches[0]] if matches else None


def unknown_name(kind: str, name: str, valid: Iterable[str], field: str | None = None) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    options = list(valid)
    guess = nearest(name, options)
    hint = f" Did you mean {guess!r}?" if guess else ""
    listed = ", ".join(options[:40]) + (", ..." if len(options) > 40 else "")
    where = f" in {field}" if field and field != kind else ""
    allowed = f" Allowed: {listed}." if options else " None is allowed here."
    return InputError(
        f"unknown_{kind.replace(' ', '_')}", f"Unknown {kind} {name[:100]!r}{where}.{hint}{allowed}", field
    )
