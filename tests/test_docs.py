"""Run the manual's examples, page by page, in an empty folder.

Python blocks run in one namespace, and so do the ``$ evtsim`` lines of console blocks. A block
with a title is a file. Other blocks are not run.
"""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.M | re.S)
DATA_FILE = re.compile(
    r"\b(?:danish|secura|tippecanoe|chicago_ozone|web_response_sizes|fort|lossalae|nidd_annual"
    r"|dutch_women_over_100|fremantle|maiquetia|maxwind|ngaruroro|uccle|wooster"
    r"|portpirie|siemens|tphap|venice)\.(?:csv|rdb)"
)


def _examples(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [block for block in blocks if block[1] or block[0] in ("python", "console")]


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if _examples(page)]


@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
@pytest.mark.guarantee
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, cli, request):
    monkeypatch.chdir(tmp_path)
    if 'backend="jax"' in "".join(text for _, _, text in _examples(page)):
        pytest.importorskip("jax")
    namespace = {"__name__": "example"}
    for language, title, text in _examples(page):
        for name in DATA_FILE.findall(text):
            shutil.copyfile(request.getfixturevalue("data_dir") / name, name)
        if title:
            Path(title).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page, "exec"), namespace)
        else:
            for line in re.findall(r"^\$ evtsim (.*)", text.replace("\\\n", " "), re.M):
                done = cli(*shlex.split(line, comments=True))
                incomplete = line.startswith(("status", "collect")) and done.status == 3
                assert done.status == 0 or incomplete, f"evtsim {line}\n{done.err}"


def test_the_generated_tables_are_current():
    refreshed = runpy.run_path(ROOT / "docs" / "generate.py")["refreshed"]
    for page in ROOT.glob("docs/*.md"):
        text = page.read_text(encoding="utf-8")
        assert refreshed(text) == text, "run python docs/generate.py"
