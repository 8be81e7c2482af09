"""Rendering a self-contained HTML page, with everything escaped."""

import base64
from pathlib import Path
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from evtsim._core.files import write_atomic
from evtsim._version import __version__

DPI = 130  # of a report's figures


def render_page(template: str, *, package: str = "evtsim._report", **values: Any) -> str:
    """Fill a template from `package`'s ``templates`` folder. It may extend ``base.html``."""
    loader = ChoiceLoader([PackageLoader(package), PackageLoader("evtsim._report")])
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters["png_uri"] = _png_uri
    return environment.get_template(template).render(version=__version__, **values)


def write_report(folder: Path, template: str, **values: Any) -> Path:
    """Fill a template, and write it as the folder's report."""
    page = render_page(template, **values).encode(errors="backslashreplace")
    write_atomic(path := folder / "report.html", page)
    return path


def _png_uri(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
