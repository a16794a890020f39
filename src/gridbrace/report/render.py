"""A page as one HTML file that needs nothing else."""

import base64
import hashlib
from importlib.resources import files

import jinja2

from gridbrace.report.blocks import Page, charts_of
from gridbrace.report.markup import printable, script_json


def render(page: Page) -> str:
    from plotly.offline import get_plotlyjs

    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
        finalize=_as_text,
    )
    scripts = [get_plotlyjs(), _template("page.js")]
    return environment.from_string(_template("page.html")).render(
        page=page,
        css=_template("page.css"),
        figures=script_json({chart.name: chart.spec for _, chart in charts_of(page.sections)}),
        scripts=scripts,
        policy=_policy(scripts),
    )


def _as_text(value: object) -> object:
    # What is marked safe is a subclass of str, and must pass unchanged to match its hash.
    return printable(value) if type(value) is str else value


def _template(name: str) -> str:
    return (files("gridbrace.report") / "templates" / name).read_text(encoding="utf-8")


def _policy(scripts: list[str]) -> str:
    """The browser runs these scripts alone, and fetches nothing. Plotly styles its figures inline."""
    hashes = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in hashes)
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data: blob:; "
        "base-uri 'none'; form-action 'none'"
    )
