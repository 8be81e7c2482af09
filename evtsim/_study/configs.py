"""Finding a config, reading it, overriding its keys and validating it."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from evtsim._core.checks import near_miss
from evtsim._core.encoding import encoding_of
from evtsim._core.errors import InputError
from evtsim._core.user_code import UserCode
from evtsim._study.document import MAX_BYTES, Document, parse_yaml, plain_data
from evtsim._study.explain import explain
from evtsim._study.kinds import kind_and_sources, kind_names
from evtsim._study.protocol import StudyConfig, StudyKind

MAX_CELLS = 100_000

ConfigSource = str | os.PathLike[str] | Mapping[str, Any]
Overrides = Mapping[str, Any] | Iterable[str] | None


@dataclass(frozen=True)
class Config:
    """A valid config. `folder` is where its relative paths start.

    `kind_sources` has the SHA-256 of the kind's file, if that is the user's. `code` has the
    user's functions that were loaded or passed.
    """

    document: Document
    folder: Path
    kind: StudyKind
    model: StudyConfig
    kind_sources: Mapping[str, str]
    code: UserCode


def bundled_configs() -> dict[str, Path]:
    """The configs that ship with the package, by name."""
    package = Path(__file__).parents[1]
    # An editable install does not see the wheel's copy.
    root = package / "_configs" if (package / "_configs").is_dir() else package.parent / "configs"
    named = {
        path.relative_to(root).with_suffix("").as_posix(): path for path in root.rglob("*.yaml")
    }
    return dict(sorted(named.items()))


def bundled_config(name: str) -> Path:
    """The bundled config of this name. ``NAME.py`` is the file with an example's functions."""
    bundled = bundled_configs()
    scripts = {f"{key}.py": path.with_suffix(".py") for key, path in bundled.items()}
    bundled |= {key: path for key, path in scripts.items() if path.is_file()}
    if (path := bundled.get(name.removesuffix(".yaml"))) is None:
        raise InputError(
            f"No bundled config is called {name!r}.{near_miss(name, bundled)} "
            "`evtsim list` names them."
        )
    return path


def find_config(name: str | os.PathLike[str]) -> Path:
    """The file at this path, or else the bundled config of this name."""
    path, text = Path(name), os.fspath(name)
    if os.path.exists(path) and not path.is_dir():  # noqa: PTH110 (it never raises)
        return path
    bundled = bundled_configs()
    if text.removesuffix(".yaml") in bundled:
        return bundled[text.removesuffix(".yaml")]
    beside = [str(other) for other in path.parent.glob("*.y*ml")]
    raise InputError(
        f"There is no config file {text!r}, and no bundled config of that name."
        f"{near_miss(text, [*bundled, *beside])} `evtsim list` names the bundled ones."
    )


def read_document(path: Path) -> Document:
    """The YAML file at `path`."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the config {str(path)!r}: {error.strerror}.") from None
    if len(content) > MAX_BYTES:
        raise InputError(
            f"{path} is past the limit of {MAX_BYTES // 1024} KiB for a config. Is it one?"
        )
    try:
        text = content.decode(encoding_of(content))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8. Save it as UTF-8.") from None
    return parse_yaml(text, str(path))


def load_config(
    source: ConfigSource, overrides: Overrides = None, *, backend: str | None = None
) -> Config:
    """Validate a path, a bundled name or a mapping.

    `overrides` maps dotted keys to values, or lists ``KEY=VALUE`` texts with YAML values.
    """
    code = UserCode()
    if isinstance(source, Mapping):
        with code.active():
            document, folder = Document("config", plain_data(source, "config")), Path.cwd()
    elif isinstance(source, str | os.PathLike):
        path = find_config(source)
        # Unless a bundled config has its own functions, an override may name a file of the user's.
        own_files = path == Path(source) or path.with_suffix(".py").is_file()
        folder = path.absolute().parent.resolve() if own_files else Path.cwd()
        document = read_document(path)
    else:
        raise InputError(
            f"config must be a path, a bundled name or a mapping, not a {type(source).__name__}."
        )
    with document.suspecting_spaces():
        return validate(document, folder, overrides, backend=backend, code=code)


def validate(
    document: Document,
    folder: Path,
    overrides: Overrides = None,
    *,
    backend: str | None = None,
    code: UserCode | None = None,
) -> Config:
    """Apply the overrides to `document`, and check it against its kind's model."""
    if not isinstance(document.data, dict):
        raise document.error((), "a config is a mapping, with a line such as `kind: coverage`.")
    with (code or UserCode()).active() as code:
        _override(document, overrides)
        if backend is not None:
            document.override("backend", backend, "--backend")
        _check_format(document)
        _check_grid(document)
        kind, sources = _kind(document, folder)
        try:
            model = kind.config_model.model_validate(
                plain_data(document.data, document.name), context={"folder": folder}
            )
        except ValidationError as error:
            raise explain(error, document, kind.config_model) from None
    return Config(document, folder, kind, model, sources, code)


def _override(document: Document, overrides: Overrides) -> None:
    if isinstance(overrides, Mapping):
        for key, value in plain_data(overrides, "overrides").items():
            document.override(key, value, "overrides")
        return
    for text in [overrides] if isinstance(overrides, str) else overrides or ():
        key, equals, value = text.partition("=")
        place = f"--set {text}"
        if not equals:
            raise InputError(f"{place}: write KEY=VALUE, as in --set replicates=1e4.")
        document.override(key, parse_yaml(value, place, lines=False).data, place)


def _check_format(document: Document) -> None:
    version = document.data.get("format", 1)
    if isinstance(version, int) and version > 1:
        raise document.error(
            ("format",), f"this evtsim reads format 1, not format {version}. Upgrade evtsim."
        )


def _check_grid(document: Document) -> None:
    """Refuse a huge grid before any kind starts to cross it."""
    grid = document.data.get("grid")
    if isinstance(grid, dict):
        cells = math.prod(len(axis) or 1 for axis in grid.values() if isinstance(axis, list))
        if cells > MAX_CELLS:
            raise document.error(
                ("grid",),
                f"its lists cross to {cells:,} cells, and the limit is {MAX_CELLS:,}. "
                "Shorten them, or split the study.",
            )


def _kind(document: Document, folder: Path) -> tuple[StudyKind, dict[str, str]]:
    name = document.data.get("kind")
    if not isinstance(name, str):
        kinds = ", ".join(kind_names())
        for key in document.data:
            if "kind" not in document.data and near_miss(key, ["kind"]):
                raise document.error((key,), f"unknown key {key!r}. Did you mean 'kind'?")
        raise document.error(("kind",), f"a config must name its kind, one of {kinds}.")
    try:
        return kind_and_sources(name, folder)
    except InputError as error:
        raise document.error(("kind",), str(error)) from None
