"""What ``evtsim threshold --out`` leaves: the profile and the QQ plot, and their numbers."""

import json
from pathlib import Path
from typing import Any

from evtsim import plots
from evtsim._core.files import write_atomic, write_csv
from evtsim._methods.selectors.guillou_hall import GuillouHall
from evtsim._threshold_model.result import ThresholdFit
from evtsim.plots import _style


def write_threshold(
    result: ThresholdFit | GuillouHall, content: dict[str, Any], folder: Path
) -> None:
    """Write every file into `folder`. `content` is what ``--json`` prints."""
    write_atomic(folder / "threshold.json", json.dumps(content, allow_nan=False) + "\n")
    write_csv(folder / "qq.csv", {"model": result._expected, "observed": result._observed})
    if isinstance(result, GuillouHall):
        profile = {"k": range(1, result.statistic.size + 1), "statistic": content["statistic"]}
    else:
        profile = content["profile"]
    write_csv(folder / "profile.csv", profile)
    for name, plot in (("profile", plots.threshold_profile), ("qq", plots.threshold_qq)):
        figure, (ax,) = _style.new_figure(figsize=(5.5, 3.8))
        plot(result, ax)
        _style.save(figure, folder, name)
