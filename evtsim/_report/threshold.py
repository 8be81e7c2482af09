"""What ``evtsim threshold --out`` leaves: its figures, and their numbers."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from evtsim import plots
from evtsim._core.files import write_atomic, write_csv
from evtsim.plots import _style


def write_threshold(result: Any, content: dict[str, Any], folder: Path) -> None:
    """Write every file of a `select_threshold` result. `content` is what ``--json`` prints."""

    def write(
        name: str, table: dict[str, Any], plot: Callable[..., Any], width: float = 5.5
    ) -> None:
        write_csv(folder / f"{name}.csv", table)
        figure, (ax,) = _style.new_figure(figsize=(width, 3.8))
        plot(result, ax)
        _style.save(figure, folder, name)

    write_atomic(folder / "threshold.json", json.dumps(content, allow_nan=False) + "\n")
    if "rows" in content:
        rows = [row | {"notes": " ".join(row["notes"])} for row in content["rows"]]
        table = {key: [row[key] for row in rows] for key in rows[0]}
        write("selectors", table, plots.threshold_profile, 7.5)
        return
    write("qq", {"model": result._expected, "observed": result._observed}, plots.threshold_qq)
    if "statistic" in content:
        table = {"k": [*range(1, result.statistic.size + 1)], "statistic": content["statistic"]}
    else:
        table = {key: v for key, v in content.get("profile", {}).items() if isinstance(v, list)}
    if table:
        write("profile", table, plots.threshold_profile)
