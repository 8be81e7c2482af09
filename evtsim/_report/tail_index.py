"""What ``evtsim tail-index --out`` leaves: the estimates against k, and their figure."""

import json
from pathlib import Path
from typing import Any

from evtsim import plots
from evtsim._core.files import write_atomic, write_csv
from evtsim._methods.tail_index import TailIndexPath
from evtsim.plots import _style


def write_tail_index(path: TailIndexPath, content: dict[str, Any], folder: Path) -> None:
    """Write the `path`, with the estimate marked on it. `content` is what ``--json`` prints."""
    write_atomic(folder / "tail-index.json", json.dumps(content, allow_nan=False) + "\n")
    write_csv(folder / "path.csv", {"k": path.k, "xi": path.xi, "xi_se": path.xi_se})
    figure, (ax,) = _style.new_figure(figsize=(5.5, 3.8))
    plots.tail_index_path(path, ax)
    label = f"{path.method}: ξ = {content['xi']:.3g} at k = {content['k']}"
    ax.plot(content["k"], content["xi"], "o", color=_style.RED, markersize=4)
    ax.set_title(label, fontsize=_style.LABEL_SIZE, loc="left")
    _style.save(figure, folder, "path")
