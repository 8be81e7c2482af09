"""A method from its name and options, as the API, the command line and configs give them."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from evtsim._core import checks
from evtsim._core.config import Section
from evtsim._core.errors import InputError
from evtsim._core.registry import Registry
from evtsim._methods.estimator import ESTIMATORS, Estimator
from evtsim._methods.method import Method
from evtsim._methods.selector import SELECTORS, Selector

_Method = TypeVar("_Method", bound=Section)


def build(registry: Registry[_Method], name: object, options: Mapping[str, Any]) -> _Method:
    """The method of this name in a registry, with its options checked."""
    kind = registry[checks.choice("method", name, registry)]
    for key in options.keys() - kind.model_fields.keys():
        takes = f"It takes {', '.join(kind.model_fields) or 'none'}."
        hint = checks.near_miss(key, kind.model_fields)
        raise InputError(f"The method {name} has no option {key!r}. {takes}{hint}")
    plain = {key: v.tolist() if hasattr(v, "tolist") else v for key, v in options.items()}
    try:
        return kind.model_validate(plain)
    except ValidationError as error:
        first = error.errors()[0]
        if first["type"] == "value_error":
            raise InputError(str(first["ctx"]["error"])) from None
        key, rule = ".".join(map(str, first["loc"])), first["msg"].removeprefix("Input ")
        raise InputError(f"The option {key} of {name} {rule}, not {first['input']!r}.") from None


def estimator(name: object, **options: Any) -> Estimator:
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
    """A selector's options with `fit` built, and `interval` handed to that estimator."""
    own = dict(options)
    if own.get("fit") is not None or "interval" in own:
        fit = own.get("fit") or kind.usual_fit
        fit = dict(fit) if isinstance(fit, dict) else {"name": fit}
        fit |= {"interval": own.pop("interval")} if "interval" in own else {}
        own["fit"] = estimator(checks.choice("fit", fit.pop("name", None), ESTIMATORS), **fit)
    return own
