"""The parts of the manual that come from the code.

``python docs/generate.py`` refreshes the tables between the pages' ``generated`` marks. As a hook
of MkDocs it also writes the page of full docstrings, which is not kept in the repository.
"""

import functools
import inspect
import re
import sys
from pathlib import Path

import evtsim
from evtsim._core.results import Result
from evtsim._laws.spec import FAMILIES
from evtsim._methods.estimator import ESTIMATORS
from evtsim._methods.hypothesis import HYPOTHESES
from evtsim._methods.selector import SELECTORS
from evtsim._methods.target import TARGETS

BLOCK = re.compile(r"(<!-- generated: ([\w-]+) -->\n).*?(<!-- end -->)", re.S)
_TAILS = {"heavy": "ξ > 0", "bounded": "ξ < 0", None: "any"}


def _summary(thing) -> str:
    return " ".join(inspect.getdoc(thing).split("\n\n")[0].split()).replace("``", "`")


def _about(part) -> str:
    text = _summary(sys.modules[part.__module__])
    return re.sub(r"(?<![`\w])xi\b", "ξ", text).replace(">=", "≥").replace("<=", "≤")


def _options(part) -> str:
    def shown(name, field):
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        if isinstance(default, list):
            default = f"{default[0]:g} to {default[-1]:g}"
        default = f"{default:g}" if isinstance(default, float) else default
        return f"`{name}`" if default is None else f"`{name}` {default}"

    fields = {field.alias or name: field for name, field in part.model_fields.items()}
    return ", ".join(shown(*item) for item in fields.items() if item[0] != "fit")


def _table(header: str, rows) -> str:
    lines = [header.split(", "), ["---"] * len(header.split(", ")), *rows]
    return "".join(
        "| " + " | ".join(c.replace("|", "\\|") for c in line) + " |\n" for line in lines
    )


def _registry(registry, header: str, *columns) -> str:
    rows = ([f"`{name}`", *(show(part) for show in columns)] for name, part in registry.items())
    return _table(f"Name, {header}", rows)


def _functions(module) -> dict:
    found = {name: getattr(module, name) for name in module.__all__}
    return {name: value for name, value in found.items() if inspect.isfunction(value)}


def _function_table(module) -> str:
    rows = ([f"`{name}`", _summary(value)] for name, value in _functions(module).items())
    return _table("Function, What it does", rows)


def _field(name: str):
    return lambda part: str(getattr(part, name))


def _tail(part) -> str:
    return _TAILS[part.assumes] + (", also censored" if part.censoring else "")


def _notes(part) -> str:
    return ", ".join(f"`{name}`" for name in part.notes)


TABLES = {
    "functions": lambda: _function_table(evtsim),
    "plots": lambda: _function_table(evtsim.plots),
    "laws": lambda: _registry(FAMILIES, "Parameters and defaults, Law", _options, _about),
    "targets": lambda: _registry(TARGETS, "Is", _about),
    "estimators": lambda: _registry(
        ESTIMATORS, "What it is, Tail, Options, Source", _about, _tail, _options, _field("source")
    ),
    "selectors": lambda: _registry(
        SELECTORS,
        "What it chooses, Tail, Usual fit, Options, Source",
        *(_about, _tail, lambda part: f"`{part.usual_fit_for({})}`", _options, _field("source")),
    ),
    "tests": lambda: _registry(
        HYPOTHESES, "Hypothesis, Options, Source", _field("title"), _options, _field("source")
    ),
}


def refreshed(text: str) -> str:
    """A page with its generated tables as the code gives them now."""
    return BLOCK.sub(lambda found: found[1] + "\n" + TABLES[found[2]]() + "\n" + found[3], text)


def _docstring(thing) -> str:
    """A numpydoc docstring as Markdown."""
    text, *sections = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(thing) or "", flags=re.M)
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            body = f"```pycon\n{body.strip()}\n```\n"
        elif title in ("Parameters", "Returns", "Attributes"):
            body = re.sub(r"^(\S.*)\n    ", r"\n`\1`\n:   ", body, flags=re.M)
        text += f"\n**{title}**\n\n{body}\n"
    return text.replace("<", "&lt;") if "`" not in text else text


def _results(kind=Result):
    for child in kind.__subclasses__():
        yield child
        yield from _results(child)


@functools.cache
def reference() -> str:
    """Every public function and result, with its whole docstring."""

    def entry(name, function, depth):
        signature = inspect.signature(function)
        bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
        call = f"{name}{inspect.Signature([p for p in bare if p.name != 'self'])}"
        return f"{depth} {name}\n\n```python\n{call}\n```\n\n{_docstring(function)}\n"

    parts = ["# Reference\n\nThe [API](api.md) has the conventions that hold throughout.\n"]
    for title, module in (("Functions", evtsim), ("Plots", evtsim.plots)):
        parts.append(f"## {title}\n")
        prefix = module.__name__.removeprefix("evtsim").lstrip(".") + "." * (module is not evtsim)
        parts += [entry(prefix + name, f, "###") for name, f in _functions(module).items()]
    parts.append("## Results\n")
    for kind in sorted(set(_results()), key=lambda kind: kind.__name__):
        parts.append(f"### {kind.__name__}\n\n{_docstring(kind)}\n")
        for name, member in inspect.getmembers(kind, inspect.isfunction):
            if name[0] != "_" and name != "to_dict":
                parts.append(entry(f"{kind.__name__}.{name}", member, "####"))
    return "\n".join(parts)


def on_files(files, config):
    """MkDocs' hook."""
    from mkdocs.structure.files import File

    files.append(File.generated(config, "reference.md", content=reference()))


if __name__ == "__main__":
    for page in Path(__file__).parent.glob("*.md"):
        if (new := refreshed(old := page.read_text("utf-8"))) != old:
            page.write_text(new, "utf-8")
