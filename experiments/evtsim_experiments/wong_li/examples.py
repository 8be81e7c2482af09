"""The two data examples of Section 5: fits, QQ plots and premiums."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from evtsim import StudyContext
from evtsim._papers import Samples, csv_text, write_atomic, write_csv
from evtsim_experiments import claims, datasets
from evtsim_experiments.claims import Claim
from evtsim_experiments.papers import OTHER_EXPERIMENT, Findings, Picture, Table
from evtsim_experiments.wong_li import published
from evtsim_experiments.wong_li.config import Method, Premiums, WongLiConfig

_TITLES = {
    "secura": "Secura claims, in millions of euros",
    "danish": "Danish losses above 1 million kroner",
}
_NAMES = {
    "n": "n",
    "k": "k",
    "threshold": "u",
    "xi": "ξ",
    "xi_se": "se of ξ",
    "sigma": "σ",
    "sigma_se": "se of σ",
    "p_value": "Moran's p",
    "asae": "ASAE, %",
    "asae_tail": "ASAE of the tail, %",
}
_TOLERANCES = {"xi_se": 0.002, "sigma_se": 0.002, "p_value": 0.002}
_PREMIUM_TOLERANCE = 0.01

Fits = Mapping[Method, Any]


def findings(config: WongLiConfig, data: str, folder: Path, context: StudyContext) -> Findings:
    shown = list(dict.fromkeys([*config.fits, *config.qq]))
    fits, notes = {}, []
    try:
        x = np.asarray(datasets.load(data, context.data_dir))
    except datasets.DataUnavailable as reason:
        notes.append(str(reason))
    else:
        x = x / 1e6 if data == "secura" else x[x > 1]
        priced = [config.premiums.fit] if config.premiums else []
        fits = {one: one.selector().result(Samples.of(x)) for one in {*shown, *priced}}
    absent = "".join(notes)
    judged = [
        *_judge(published.FITS, data, config.fits, fits, absent),
        *_best_bulk(data, config.fits, fits, absent),
        *_judge(published.PLOTS, data, config.qq, fits, absent),
        *_judge_premiums(data, config.premiums, fits, absent),
    ]
    notes += [] if judged else [OTHER_EXPERIMENT]
    if not fits:
        return Findings(claims=judged, notes=notes)
    tables = [_fits_table(data, shown, fits, folder)] if shown else []
    if config.premiums:
        tables.append(_premiums_table(config.premiums, fits, folder))
    return Findings(
        pictures=[_qq_figure(data, config.qq, fits, folder)] if config.qq else [],
        tables=tables,
        claims=judged,
        notes=notes + [f"{m.label}: {note}" for m in config.fits for note in fits[m].notes],
        credits=[datasets.CREDITS[data]],
    )


def _value(fit: Any, field: str) -> float:
    return getattr(fit, field, math.nan) * (100 if field.startswith("asae") else 1)


def _judge(
    examples: Sequence[published.Example],
    data: str,
    asked: Sequence[Method],
    fits: Fits,
    absent: str,
) -> Iterator[Claim]:
    for example in examples:
        if example.data != data or example.method not in asked:
            continue
        for field, printed in example.printed.items():
            what = f"{example.what}, {example.method.label}: {_NAMES[field]}"
            if absent:
                yield claims.no_data(what, printed, absent)
                continue
            tolerance = _TOLERANCES.get(field)
            ours = _value(fits[example.method], field)
            claim = claims.by_digits(what, printed, ours, tolerance=tolerance)
            if example.repair and example.repair[0] in fits:
                other = _value(fits[example.repair[0]], field)
                repaired = claims.by_digits(what, printed, other, tolerance=tolerance)
                claim = claims.erratum(claim, repaired, f"{example.repair[1]} ({repaired.ours})")
            yield claim


def _best_bulk(data: str, asked: Sequence[Method], fits: Fits, absent: str) -> Iterator[Claim]:
    methods = [Method(bulk=bulk) for bulk in published.ROWS.values()]
    if data != "secura" or not set(methods) <= set(asked):
        return
    what, printed = "Section 5.1: the bulk that fits best", "Weibull"
    if absent:
        yield claims.no_data(what, printed, absent)
        return
    best, second, *_ = sorted(methods, key=lambda method: fits[method].moran)
    ours = "; ".join(f"{m.label}, p = {fits[m].p_value:.5f}" for m in (best, second))
    rule = "It must have the largest p-value in Moran's test."
    yield claims.by_check(what, printed, ours, best.bulk == "weibull", rule)


def _judge_premiums(data: str, asked: Premiums | None, fits: Fits, absent: str) -> Iterator[Claim]:
    if data != "secura" or asked is None or asked.fit != Method():
        return
    for retention, printed in published.PREMIUMS.items():
        what = f"Table 5.2: net premium in thousands, at a retention of {retention:g} million"
        if retention in asked.retentions and absent:
            yield claims.no_data(what, printed, absent)
        elif retention in asked.retentions:
            ours = 1000 * fits[asked.fit].premium(retention)
            yield claims.by_digits(what, printed, ours, tolerance=_PREMIUM_TOLERANCE)


def _fits_table(data: str, methods: Sequence[Method], fits: Fits, folder: Path) -> Table:
    rows = [[m.label, *(getattr(fits[m], field, None) for field in _NAMES)] for m in methods]
    write_atomic(folder / "fits.csv", csv_text(["method", *_NAMES], rows))
    return Table(
        caption=f"{_TITLES[data]}.",
        header=["Method", *_NAMES.values()],
        rows=[[m.label, *(_shown(_value(fits[m], field)) for field in _NAMES)] for m in methods],
    )


def _shown(value: float) -> str:
    return str(value) if isinstance(value, int) else "" if math.isnan(value) else f"{value:.3f}"


def _premiums_table(asked: Premiums, fits: Fits, folder: Path) -> Table:
    premiums = fits[asked.fit].premium(asked.retentions)
    write_csv(folder / "premiums.csv", {"retention": asked.retentions, "premium": premiums})
    return Table(
        caption=f"Net premiums per claim, under the {asked.fit.label}.",
        header=["Retention, millions", *(f"{retention:g}" for retention in asked.retentions)],
        rows=[["Premium, thousands", *(f"{1000 * premium:.3f}" for premium in premiums)]],
    )


def _qq_figure(data: str, methods: Sequence[Method], fits: Fits, folder: Path) -> Picture:
    from evtsim import plots
    from evtsim._papers.figures import _style, fit_page

    columns = min(3, len(methods))
    figure, panels = _style.new_figure(math.ceil(len(methods) / columns), columns)
    rows = []
    for method, ax in zip(methods, panels, strict=False):
        fit = fits[method]
        plots.threshold_qq(fit, ax, log=False)
        _style.title(ax, method.label[0].upper() + method.label[1:])
        rows += [(method.label, *pair) for pair in zip(fit._expected, fit._observed, strict=True)]
    for ax in panels[len(methods) :]:
        ax.remove()
    fit_page(figure)
    _style.save(figure, folder, "qq")
    write_atomic(folder / "qq.csv", csv_text(["method", "model", "observed"], rows))
    return Picture(name="qq", caption=f"QQ plots of the {_TITLES[data]}.")
