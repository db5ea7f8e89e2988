"""The report: one HTML file that holds a view, its renderer and the chart library."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

ASSETS = Path(__file__).parent / "assets"


def plotly_script() -> Path:
    """The copy that ships in the plotly package, found without importing it."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("The charts need the plotly package.")
    return Path(package.origin).parent / "package_data" / "plotly.min.js"


def render_report(view: dict[str, Any]) -> str:
    import jinja2

    environment = jinja2.Environment(autoescape=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    template, style, renderer, plotly = (
        path.read_text(encoding="utf-8")
        for path in (ASSETS / "report.html", ASSETS / "view.css", ASSETS / "view.js", plotly_script())
    )
    return environment.from_string(template).render(view=view, style=style, renderer=renderer, plotly=plotly)
