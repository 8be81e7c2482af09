"""Finding laws, methods, folds and other parts by name. Each is one file in a known package."""

import functools
import importlib
import pkgutil
from collections.abc import Iterator, Mapping
from typing import Generic, TypeVar

_Part = TypeVar("_Part")


class Registry(Mapping[str, type[_Part]], Generic[_Part]):
    """The parts in a package. ``trimmed_hill.py`` holds the part that is named ``trimmed-hill``.

    The part is the one public subclass of `base` that the file defines. A file is imported only
    when its part is asked for, and one whose name starts with an underscore holds none.
    """

    def __init__(self, package: str, base: type[_Part]) -> None:
        self._package, self._base = package, base
        self._loaded: dict[str, type[_Part]] = {}

    @functools.cached_property
    def _names(self) -> list[str]:
        files = pkgutil.iter_modules(importlib.import_module(self._package).__path__)
        return sorted(file.name.replace("_", "-") for file in files if file.name[0] != "_")

    def __getitem__(self, name: str) -> type[_Part]:
        if name not in self._names:
            raise KeyError(name)
        if name not in self._loaded:
            module = importlib.import_module(f"{self._package}.{name.replace('-', '_')}")
            parts = [
                part
                for key, part in vars(module).items()
                if isinstance(part, type) and issubclass(part, self._base)
                if part.__module__ == module.__name__ and key[0] != "_"
            ]
            if len(parts) != 1:
                raise TypeError(f"{module.__name__} must define one public {self._base.__name__}.")
            self._loaded[name] = parts[0]
        return self._loaded[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
