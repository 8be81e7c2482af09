"""Knowing a function by its content: its code, and all of the user's that the code refers to.

Where it was written, its name and its comments do not count. A library's functions count by name.
"""

import copyreg
import dis
import hashlib
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from evtsim._core import imports

_PLAIN = (type(None), bool, int, float, complex, str)
_NOT_CONTENT = ("__module__", "__dict__", "__weakref__", "__firstlineno__", "__slotnames__")


class Content(NamedTuple):
    """A SHA-256, and the user's modules that the function or its helpers come from."""

    digest: str
    modules: tuple[ModuleType, ...]


def content_of(function: Any) -> Content:
    """The same in every process of one Python version, until the function is changed."""
    walk = _Walk()
    walk.add(function)
    return Content(walk.hash.hexdigest(), tuple(walk.modules.values()))


class _Walk:
    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self.modules: dict[str, ModuleType] = {}
        self._seen: dict[Any, int] = {}  # functions and classes, which may refer to each other
        self._open: list[int] = []  # the ids of the objects that the walk is inside

    def add(self, value: Any, attributes: tuple[str, ...] = ()) -> None:
        """Hash a value. Of a user's module, only these `attributes` count."""
        if type(value) in _PLAIN:
            self._write(value)
        elif type(value) is bytes:  # which may be a large array's
            self._write(hashlib.sha256(value).hexdigest())
        elif id(value) in self._open:
            self._write("inside", self._open.index(id(value)))
        else:
            self._open.append(id(value))
            self._add_object(value, attributes)
            self._open.pop()

    def _write(self, *parts: Any) -> None:
        self.hash.update(repr(parts).encode(errors="backslashreplace"))

    def _add_object(self, value: Any, attributes: tuple[str, ...]) -> None:
        import numpy as np

        if type(value) in (list, tuple):
            self._write(type(value).__name__, len(value))
            for item in value:
                self.add(item, attributes)
        elif type(value) is dict:
            self.add(list(value.items()), attributes)
        elif isinstance(value, set | frozenset):  # whose order differs from process to process
            self._write("set", sorted(content_of(item).digest for item in value))
        elif isinstance(value, ModuleType):
            self._write("module", value.__name__)
            if self._is_users(value.__name__):
                used = {name: vars(value)[name] for name in attributes if name in vars(value)}
                self.add(used, attributes)
        elif isinstance(value, CodeType):
            arguments = value.co_argcount, value.co_kwonlyargcount, value.co_varnames
            self._write(value.co_code, value.co_exceptiontable, value.co_names, arguments)
            self.add(value.co_consts)
        elif isinstance(value, FunctionType | type):
            self._add_definition(value, attributes)
        elif isinstance(value, property):
            self.add(value.fget)
        elif isinstance(value, np.random.Generator | np.random.RandomState):
            self._write("a generator")  # Its state moves with every draw.
        elif not self._is_users(type(value).__module__) and _wraps(value):
            # As Numba's functions and those of functools.cache do. Their state is only a cache.
            self.add([getattr(value, key, None) for key in ("__wrapped__", "order", "vectorised")])
        else:
            self.add(_state(value), attributes)

    def _add_definition(self, value: Any, attributes: tuple[str, ...]) -> None:
        """A function or a class."""
        if value in self._seen:
            self._write("again", self._seen[value])
            return
        self._seen[value] = len(self._seen)
        is_function = isinstance(value, FunctionType)
        cells = [_contents(cell) for cell in value.__closure__ or ()] if is_function else []
        if not self._is_users(value.__module__):
            self._write(value.__module__, value.__qualname__)
            self.add([cell for cell in cells if callable(cell)])  # what a decorator wraps
        elif is_function:
            steps = list(_instructions(value.__code__))
            names = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
            used = {name: value.__globals__[name] for name in names if name in value.__globals__}
            late = [step.argval for step in steps if step.opname == "IMPORT_NAME" and step.argval]
            late += [f"{m}.{s.argval}" for m in late for s in steps if s.opname == "IMPORT_FROM"]
            own = (step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD"))
            parts = [value.__code__, value.__defaults__, value.__kwdefaults__, vars(value), cells]
            self.add([*parts, used, imports.users_modules(late)], tuple(dict.fromkeys(own)))
        else:
            members = {key: item for key, item in vars(value).items() if key not in _NOT_CONTENT}
            self.add([value.__bases__, members], attributes)

    def _is_users(self, name: str | None) -> bool:
        module = sys.modules.get(name or "")
        if imports.is_library(name or "", getattr(module, "__file__", None)):
            return False
        if module is not None:
            self.modules[module.__name__] = module
        return True


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _wraps(value: Any) -> bool:
    return hasattr(type(value), "__wrapped__") or "__wrapped__" in getattr(value, "__dict__", ())


def _contents(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # a variable that has no value yet
        return None


def _state(value: Any) -> Any:
    """What any other object is made of, as pickle would ask for it. A lock has just its type."""
    try:
        reduce = copyreg.dispatch_table.get(type(value))
        parts = reduce(value) if reduce else value.__reduce_ex__(4)
    except Exception:
        return type(value)
    if isinstance(parts, str):
        return parts
    return [*parts[:3], *(list(items or ()) for items in parts[3:5])]
