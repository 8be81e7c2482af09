"""A method from its name and options, as the API, the command line and configs give them."""

from collections.abc import Mapping
from typing import Any

from evtsim._core import checks
from evtsim._methods.estimator import ESTIMATORS, Estimator
from evtsim._methods.method import Method, build
from evtsim._methods.selector import SELECTORS, Selector


def estimator(name: object, /, **options: Any) -> Estimator:
    """The estimator of this name."""
    return build(ESTIMATORS, name, options)


def any_method(name: str, options: Mapping[str, Any]) -> Method:
    """The estimator or the selector of this name. ``threshold-model-BULK`` sets that bulk."""
    if name.startswith(prefix := "threshold-model-") and "bulk" not in options:
        name, options = prefix[:-1], {"bulk": name.removeprefix(prefix), **options}
    checks.choice("method, unless it is FILE.py:FUNCTION,", name, [*ESTIMATORS, *SELECTORS])
    if name in ESTIMATORS:
        return build(ESTIMATORS, name, options)
    return build(SELECTORS, name, with_interval(SELECTORS[name], options))


def with_interval(kind: type[Selector], options: Mapping[str, Any]) -> dict[str, Any]:
    """A selector's options, with `interval` handed on to its estimator."""
    own = dict(options)
    if "interval" in own:
        fit = own.get("fit") or kind.usual_fit_for(own)
        own["fit"] = (fit if isinstance(fit, dict) else {"name": fit}) | {
            "interval": own.pop("interval")
        }
    return own
