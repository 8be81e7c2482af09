"""Plots of a study's summary: coverage, bias and RMSE, with their Monte Carlo errors."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim.plots import _study_panels as panels
from evtsim.plots import _style
from evtsim.plots._study_rows import apart, columns_of, keys_of, labels, placed, plottable, said


def coverage(
    study: Any,
    ax: Axes | None = None,
    *,
    against: str | None = None,
    column: str = "coverage",
    target: str = "xi",
) -> Axes:
    """Coverage with 95% Monte Carlo error bars, and the nominal level as a grey line.

    Parameters
    ----------
    study
        A study, its summary, or some rows of that.
    ax
        The axes to draw on. By default a new figure's.
    against
        "xi", "k", "n" or any other setting, such as "law.alpha". By default the first that varies.
    column
        "coverage", or for a band's limit line "coverage_line" or "coverage_set".
    target
        "xi", or one of an estimator study's ``targets``.

    Returns
    -------
    matplotlib.axes.Axes
        A cross marks a cell in which 5% or more of the replicates failed.

    Examples
    --------
    >>> import evtsim, pandas as pd
    >>> cells = {"law": "normal", "n": 500, "k": [30, 60], "level": 0.95, "method": "exact"}
    >>> summary = pd.DataFrame(cells | {"replicates": 1000, "coverage": [0.95, 0.93]})
    >>> evtsim.plots.coverage(summary).get_xlabel()
    'k'
    """
    checks.choice("column", column, ("coverage", "coverage_line", "coverage_set"))
    return _plot(study, ax, column, target, against, ("xi", "k", "n"))


def bias(
    study: Any, ax: Axes | None = None, *, against: str | None = None, target: str = "xi"
) -> Axes:
    """An estimator study's bias, with 95% Monte Carlo error bars.

    Parameters
    ----------
    study
        A study, its summary, or some rows of that.
    ax
        The axes to draw on. By default a new figure's.
    against
        "k", "xi", "n" or any other setting. By default the first that varies, but n first if there
        are selectors. Against k, a selector is a level line.
    target
        "xi", or one of the study's ``targets``, whose bias is drawn relative to its true value.

    Returns
    -------
    matplotlib.axes.Axes
        A cross marks a cell in which 5% or more of the replicates failed.

    Examples
    --------
    >>> import evtsim, pandas as pd
    >>> cells = {"law": "normal", "n": 500, "k": [30, 60], "method": "mle", "replicates": 1000}
    >>> summary = pd.DataFrame(cells | {"bias": [-0.2, -0.25], "bias_se": 0.01})
    >>> evtsim.plots.bias(summary).get_ylabel()
    'bias for ξ'
    """
    return _plot(study, ax, "bias", target, against, ("k", "xi", "n"))


def rmse(
    study: Any, ax: Axes | None = None, *, against: str | None = None, target: str = "xi"
) -> Axes:
    """An estimator study's root mean squared error, with 95% Monte Carlo error bars.

    Parameters
    ----------
    study
        A study, its summary, or some rows of that.
    ax
        The axes to draw on. By default a new figure's.
    against
        A setting, as for `bias`.
    target
        "xi", or one of the study's ``targets``, whose RMSE is drawn relative to its true value.

    Returns
    -------
    matplotlib.axes.Axes
        The scale is logarithmic if the values differ more than fourfold.

    Examples
    --------
    >>> import evtsim, pandas as pd
    >>> cells = {"law": "normal", "n": 500, "k": [30, 60], "method": "mle", "replicates": 1000}
    >>> summary = pd.DataFrame(cells | {"rmse": [0.3, 0.28], "rmse_se": 0.01})
    >>> evtsim.plots.rmse(summary).get_ylabel()
    'RMSE for ξ'
    """
    return _plot(study, ax, "rmse", target, against, ("k", "xi", "n"))


def _plot(
    study: Any,
    ax: Axes | None,
    measure: str,
    target: str,
    against: str | None,
    choices: Sequence[str],
) -> Axes:
    summary = getattr(study, "summary", study)
    columns = [c for c in getattr(summary, "columns", []) if c.rpartition(".")[2] == measure]
    column = f"{target}.{measure}"
    if target == "xi" and column not in columns:  # xi's are bare, and a study may lack xi.
        column = columns[0] if len(columns) == 1 else measure
    rows, quantity = plottable(summary, column)
    settings = [name for key in (*keys_of(rows), "method") for name in columns_of(rows, key)]
    if against is None:
        choices = ("n", *choices) if (rows[said("k")] == "").any() else choices
        numbers = [c for c in rows[settings].select_dtypes("number") if c.split(".")[0] != "xi"]
        spread = (name for name in (*choices, *numbers) if placed(rows, name)["_x"].nunique() > 1)
        against = next(spread, next(c for c in (choices[0], "k", "law") if c in rows and c != "xi"))
    if against == "k" and "k_mean" in rows and (rows[said("k")] == "").all():
        rows = rows.assign(k=rows["k_mean"])  # With nothing else on the axis, at the mean of its k.
    rows = placed(rows, checks.choice("against", against, dict.fromkeys(["xi", *settings])))
    if rows.empty:
        raise InputError(f"No row of the summary has both {column} and {against}.")
    rows = rows.assign(_shape=labels(rows, apart(rows, against)))
    looks = panels.Looks.of(rows)
    ax = panels.draw(rows, ax, quantity, against, looks)
    panels.share_scale([ax], rows, quantity)
    handles, texts = looks.legend()
    _style.legend(ax, handles=handles, labels=texts, ncols=1 + (len(texts) > 8), handlelength=2.8)
    return ax
