import shutil
import subprocess
from pathlib import Path

import pytest


@pytest.fixture
def compiled():
    """pdfLaTeX's log for these files of the working folder, on the article class's narrow page."""

    def log(*names):
        if shutil.which("pdflatex") is None:
            pytest.skip("needs pdflatex")
        inputs = "".join(rf"\input{{{name}}}" for name in names)
        start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        Path("d.tex").write_text(start + inputs + r"\end{document}")
        done = subprocess.run(
            ["pdflatex", "-halt-on-error", "d.tex"], capture_output=True, input=b""
        )
        assert done.returncode == 0, done.stdout.decode(errors="replace")
        return done.stdout.decode(errors="replace")

    return log
