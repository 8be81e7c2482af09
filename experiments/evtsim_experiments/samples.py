"""The one sample that a figure shows: drawn from a law, or read from data and whitened."""

import dataclasses
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

import evtsim
from evtsim import InputError, StudyConfig, StudyContext
from evtsim._papers import (
    MOST_HELD,
    Count,
    LawSpec,
    Section,
    Series,
    as_series,
    checks,
    refuse,
    warn,
)
from evtsim_experiments import datasets
from evtsim_experiments.claims import Claim, withheld
from evtsim_experiments.paper_series import PAPER_SERIES, STAND_INS, mismatch, synthetic

LEAST_N = 20
_SUFFIXES = (".csv", ".rdb", ".txt", ".xlsx")
_STEPS = ("minimum", "fill_gaps", "scale_by_season", "ar")

Flag = Annotated[bool, Field(strict=True)]


class Data(Section):
    """A config's ``data``: where the series is, and the steps that prepare it, in their order."""

    name: str | None = None
    file: str | None = None
    column: str | None = None
    minimum: Annotated[float, Field(strict=True)] | None = None
    fill_gaps: Flag = False
    scale_by_season: Flag = False
    ar: Literal["aic"] | int | None = None

    @field_validator("name")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        return name and checks.choice("name", name, [*PAPER_SERIES, *datasets.CREDITS])

    @field_validator("ar", mode="before")
    @classmethod
    def _order(cls, order: Any) -> Any:
        return order if order in (None, "aic") else checks.count("ar, unless aic,", order, 0)

    @model_validator(mode="after")
    def _somewhere(self) -> Self:
        if not (self.name or self.file):
            raise ValueError("Give the name of a data set, or a file.")
        return self

    def steps(self) -> dict[str, Any]:
        """The steps that are switched on."""
        chosen = {key: getattr(self, key) for key in _STEPS}
        return {key: on for key, on in chosen.items() if on is not None and on is not False}


class SampleConfig(StudyConfig):
    """A config with either `law` and `n`, or `data`."""

    law: LawSpec | None = None
    n: Annotated[Count, Field(ge=LEAST_N, le=MOST_HELD)] | None = None
    data: Data | None = None
    replicates: Count = 2000

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.data is not None and self.law is not None:
            refuse("data", "A figure shows a law or data, not both. Remove law and n, or data.")
        if self.data is not None and self.n is not None:
            refuse("n", "n goes with a law; data have their own length. Remove it.")
        if self.data is None and (self.law is None or self.n is None):
            refuse("law" if self.law is None else "n", "Give a law and n, or else data.")
        return self


@dataclass(frozen=True, kw_only=True)
class Sample:
    """`series` is what the tail plots show: the last of `given`, `scaled` and the residuals.

    `original` names the paper's series that this is, and `stands_for` the one that it replaces.
    `ratio` is then its length over that one's.
    """

    label: str
    given: Series
    scaled: Series | None = None
    model: Any | None = None
    filled: int = 0
    original: str | None = None
    stands_for: str | None = None
    ratio: float = 1.0
    credits: tuple[str, ...] = ()

    @property
    def series(self) -> Series:
        if self.model is not None:
            return self.model.residuals
        return self.given if self.scaled is None else self.scaled

    @property
    def scaling_note(self) -> str:
        """How a stand-in's settings follow from the config's."""
        scaled = f", so ranks are the config's times {self.ratio:.3g}" if self.ratio != 1 else ""
        note = f"The stand-in has {len(self.given):,} values{scaled}."
        if largest := PAPER_SERIES[str(self.stands_for)].largest_k:
            note += f" The paper prints no n, so its k = {largest:,} becomes a quarter of them."
        return note

    def judged(self, claims: list[Claim]) -> list[Claim]:
        """Claims worked out on this sample, with no verdict if it is a stand-in."""
        if self.stands_for is None:
            return claims
        reason = f"We do not have {PAPER_SERIES[self.stands_for].description}."
        return [withheld(claim, reason) for claim in claims]

    def rank(self, wanted: int, key: str, least: int, most: int) -> int:
        """A config's rank, scaled to a stand-in's length and then kept within range."""
        if self.stands_for is not None:
            return min(max(math.ceil(wanted * self.ratio), least), most)
        if wanted > most:
            raise InputError(
                f"{key} goes up to {wanted}, but these {len(self.series)} values allow at most "
                f"{most}. Lower it in the config, or with --set."
            )
        return wanted


def take_sample(config: SampleConfig, context: StudyContext) -> Sample:
    """The sample of a config. A law's is its replicate 0."""
    if config.data is not None:
        return _prepared(_found(config.data, context), config.data)
    assert config.law is not None and config.n is not None
    law, n = config.law.law(), config.n
    values = law.sample(law.stream(context.seed, n), 0, n, context.backend)
    return Sample(label=f"{law.label}, n = {n:,}", given=as_series(values))


def _found(data: Data, context: StudyContext) -> Sample:
    path = None if data.file is None else context.folder / Path(data.file).expanduser()
    if path is not None and not path.exists() and Path(str(data.file)).exists():
        path = Path(str(data.file))  # as --set gives it for a bundled config
    if path is None and data.name in PAPER_SERIES and context.data_dir is not None:
        candidates = (context.data_dir / f"{data.name}{suffix}" for suffix in _SUFFIXES)
        path = next(filter(Path.is_file, candidates), None)
    if path is not None:
        return _from_file(path, data)
    assert data.name is not None
    if data.name in PAPER_SERIES:
        return _stand_in(data.name, context)
    try:
        series = datasets.load(data.name, context.data_dir)
    except datasets.DataUnavailable as reason:
        raise InputError(str(reason)) from None
    return Sample(label=data.name, given=series, credits=(datasets.CREDITS[data.name],))


def _from_file(path: Path, data: Data) -> Sample:
    series, original = evtsim.read_series(path, data.column), None
    if data.name is not None and data.name in PAPER_SERIES:
        description = PAPER_SERIES[data.name].description
        if reason := mismatch(data.name, series, path):
            warn([f"{path.name} is not taken for {description}, since {reason}."])
        else:
            original = data.name
    return Sample(label=path.name, given=series, original=original)


def _stand_in(name: str, context: StudyContext) -> Sample:
    wanted = PAPER_SERIES[name]
    try:
        which, axis = STAND_INS[wanted.stand_in]
        series = dataclasses.replace(datasets.load(wanted.stand_in, context.data_dir), name=axis)
        credits: tuple[str, ...] = (datasets.CREDITS[wanted.stand_in],)
    except datasets.DataUnavailable:
        series, credits = synthetic(name, context.seed), ()
        which = f"a synthetic series (seed {context.seed})"
    warn(
        [
            f"This is a stand-in: {which}, in place of {wanted.description}. For the paper's "
            f"own figure, put that series in --data-dir as {name}.csv, or set data.file."
        ]
    )
    return Sample(
        label=f"Stand-in: {which}, in place of {wanted.description}",
        given=series,
        stands_for=name,
        ratio=len(series) / wanted.size,
        credits=credits,
    )


def _prepared(sample: Sample, data: Data) -> Sample:
    series = sample.given
    if data.minimum is not None and sample.stands_for is None:
        kept = series.values >= data.minimum
        if kept.sum() < LEAST_N:
            raise InputError(
                f"Only {kept.sum()} values of {sample.label} reach data.minimum = "
                f"{data.minimum:g}. Lower it, or set it to null."
            )
        dates = None if series.dates is None else series.dates[kept]
        series = dataclasses.replace(series, values=series.values[kept], dates=dates)
    series = as_series(series, least=LEAST_N)
    given = evtsim.fill_gaps(series) if data.fill_gaps else series
    scaled = evtsim.scale_by_season(given) if data.scale_by_season else None
    model = None
    if data.ar is not None:
        order = None if data.ar == "aic" else int(data.ar)
        model = evtsim.fit_ar(given if scaled is None else scaled, order=order)
    return dataclasses.replace(
        sample, given=given, scaled=scaled, model=model, filled=len(given) - len(series)
    )
