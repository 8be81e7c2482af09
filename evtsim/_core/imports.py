"""The user's own modules that some code imports: finding them, hashing them, keeping them fresh.

Imports are read from the text, so those inside functions count too, and nothing has to run.
"""

import ast
import contextlib
import functools
import hashlib
import importlib.util
import sys
import sysconfig
from collections.abc import Iterable
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

_OURS = ("evtsim", "evtsim_kernels", "evtsim_experiments")
_INSTALLED = {"site-packages", "dist-packages"}

_loaded_as: dict[Path, str] = {}
"""For each user's file, a hash of it and of all that it imports, as this process last saw them."""


def is_library(name: str, file: str | None) -> bool:
    """Whether a module is Python's, ours or an installed package's. Others are the user's."""
    if name == "__main__":
        return False
    if name.partition(".")[0] in (*_OURS, *sys.builtin_module_names):
        return True
    if file is None:
        return False
    path = Path(file)
    return path.is_relative_to(sysconfig.get_path("stdlib")) or bool(_INSTALLED & set(path.parts))


@functools.lru_cache(maxsize=1024)
def imported_names(source: bytes, package: str | None = None) -> tuple[str, ...]:
    """Every module that `source` may import. In ``from a import b``, b may be one."""
    names: list[str] = []
    with contextlib.suppress(SyntaxError, ValueError):  # Running the file will say what is wrong.
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and (package or not node.level):
                with contextlib.suppress(ImportError):
                    written = "." * node.level + (node.module or "")
                    parent = importlib.util.resolve_name(written, package)
                    names += [f"{parent}.{alias.name}" for alias in node.names]
    return tuple(names)


def users_modules(names: Iterable[str], *, refresh: bool = True) -> dict[str, str]:
    """The SHA-256 of each of the user's modules among `names`, and of those that they import.

    With `refresh`, one that was edited since this process loaded it runs again, as by
    ``importlib.reload``. So the hashes are those of the code that will be called.
    """
    digests: dict[str, str] = {}
    with_imports: dict[str, str] = {}
    rerun: set[str] = set()

    def visit(spec: ModuleSpec) -> None:
        if spec.name in digests:
            return
        path = Path(str(spec.origin))
        source = path.read_bytes()
        digests[spec.name] = hashlib.sha256(source).hexdigest()
        needs = _users_specs(imported_names(source, spec.parent))
        for need in needs:
            visit(need)
        state = digests[spec.name] + "".join(with_imports.get(need.name, "") for need in needs)
        with_imports[spec.name] = state = hashlib.sha256(state.encode()).hexdigest()
        module = sys.modules.get(spec.name)
        if refresh and module is not None:
            edited = _loaded_as[path] != state if path in _loaded_as else _may_be_stale(module)
            if edited or any(need.name in rerun for need in needs):
                exec(compile(source, path, "exec", dont_inherit=True), vars(module))
                rerun.add(spec.name)
        _loaded_as[path] = state

    for spec in _users_specs(names):
        visit(spec)
    return dict(sorted(digests.items()))


def _users_specs(names: Iterable[str]) -> list[ModuleSpec]:
    """The user's Python files behind these names and their parent packages. None is imported."""
    specs = {}
    for name in names:
        parts, folders = name.split("."), None
        for depth in range(1, len(parts) + 1):
            spec = _find(".".join(parts[:depth]), folders)
            if spec is None or is_library(spec.name, spec.origin):
                break
            if str(spec.origin).endswith(".py") and Path(str(spec.origin)).is_file():
                specs[spec.name] = spec
            if (folders := spec.submodule_search_locations) is None:
                break
    return list(specs.values())


def _find(name: str, folders: list[str] | None) -> ModuleSpec | None:
    if name in sys.modules:
        return None if name == "__main__" else getattr(sys.modules[name], "__spec__", None)
    try:
        if folders is None:
            return importlib.util.find_spec(name)
        return PathFinder.find_spec(name, folders)
    except (ImportError, KeyError, ValueError):
        return None


def _may_be_stale(module: ModuleType) -> bool:
    """Whether a module that someone else imported may have been edited since."""
    import psutil

    loaded = psutil.Process().create_time()
    with contextlib.suppress(OSError, TypeError):  # An import writes the compiled file.
        loaded = max(loaded, Path(getattr(module, "__cached__", "") or "-").stat().st_mtime)
    return Path(str(module.__file__)).stat().st_mtime > loaded
