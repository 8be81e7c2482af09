"""Rendering a self-contained HTML page, with everything escaped."""

import base64
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from evtsim._version import __version__


def render_page(template: str, *, package: str = "evtsim._report", **values: Any) -> str:
    """Fill a template from `package`'s ``templates`` folder. It may extend ``base.html``."""
    loader = ChoiceLoader([PackageLoader(package), PackageLoader("evtsim._report")])
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters["png_uri"] = _png_uri
    return environment.get_template(template).render(version=__version__, **values)


def _png_uri(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
