"""Every public function documents all its parameters, and its example runs."""

import doctest
import inspect
import operator
import re

import pytest
from matplotlib import pyplot

import evtsim

NAMES = [*evtsim.__all__, *(f"plots.{name}" for name in evtsim.plots.__all__)]


@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
@pytest.mark.parametrize("name", NAMES)
def test_a_public_function_has_a_whole_docstring(name, tmp_path, monkeypatch):
    function = operator.attrgetter(name)(evtsim)
    if not inspect.isfunction(function):
        return
    text = inspect.getdoc(function)
    parts = re.split(r"^(\w+)\n-{3,}\n", text, flags=re.M)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    assert {"Parameters", "Returns", "Examples"} <= sections.keys()
    headings = re.findall(r"^([*\w, ]+?)(?: :.*)?\n +\S", sections["Parameters"], re.M)
    described = {word for line in headings if line[0] != " " for word in re.findall(r"\w+", line)}
    assert described == set(inspect.signature(function).parameters)

    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, attempted = doctest.DocTestRunner(optionflags=flags).run(example)
    pyplot.close("all")
    assert attempted and not failed
