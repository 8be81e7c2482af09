"""The keys of a ``wong-li`` config."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from evtsim import StudyConfig
from evtsim._papers import BULKS, SELECTORS, Axis, Count, LawSpec, Section, checks

LEAST_K = 10
STANDARD_T = "standard-t"  # Student's law with neither location nor scale, for simulations
_OWN_KEYS = {
    "mps": ("bulk", "location", "k", "min_k"),
    "guillou-hall": ("critical",),
    "extended-gpd": ("threshold",),
}
_Real = Annotated[float, Field(strict=True)]
_Bulk = Annotated[str, BeforeValidator(lambda v: checks.choice("bulk", v, [*BULKS, STANDARD_T]))]


class Method(Section):
    """A way to fit, with the options of `select_threshold` or `fit_extended_gpd`."""

    name: Literal["mps", "guillou-hall", "extended-gpd"] = "mps"
    bulk: _Bulk = "weibull"
    location: _Real | None = None
    k: Count | None = None
    min_k: Count = LEAST_K
    critical: Annotated[_Real, Field(gt=0)] = 1.25
    threshold: Annotated[_Real, Field(gt=0)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _only_its_own(self) -> Self:
        for key, field in type(self).model_fields.items():
            if key not in ("name", *_OWN_KEYS[self.name]) and getattr(self, key) != field.default:
                raise ValueError(f"{self.name} takes {', '.join(_OWN_KEYS[self.name])}, not {key}.")
        return self

    def settings(self) -> dict[str, Any]:
        """Plain JSON that is the same however the method was spelled."""
        return self.model_dump(include={"name", *_OWN_KEYS[self.name]}, exclude_none=True)

    def selector(self, model: Any = None) -> Any:
        """The registry's selector with these options. `model` replaces the threshold model."""
        options = self.model_dump(
            exclude={"name", "min_k" if self.k else ""}, exclude_defaults=True
        )
        if self.name == "mps":
            return (model or SELECTORS["threshold-model"])(**options)
        return SELECTORS[self.name](**options)

    @property
    def label(self) -> str:
        if self.name == "guillou-hall":
            return f"Guillou-Hall, c = {self.critical:g}"
        if self.name == "extended-gpd":
            return "extended GPD"
        title = "standard t" if self.bulk == STANDARD_T else BULKS[self.bulk].title
        location = "" if self.location is None else f" from {self.location:g}"
        return f"{title} bulk{location}" + ("" if self.k is None else f" at k = {self.k}")


class Simulation(Section):
    """Every method is applied to the same samples of each size."""

    law: LawSpec
    n: Axis[Annotated[Count, Field(ge=4 * LEAST_K, le=10**6)]]
    methods: list[Method] = Field(min_length=1)


class Premiums(Section):
    fit: Method
    retentions: list[_Real] = Field(min_length=1)


class WongLiConfig(StudyConfig):
    """Either `simulations`, or `data` with `fits` to tabulate, `qq` to plot and `premiums`."""

    replicates: Annotated[Count, Field(ge=2)] = 1000
    simulations: list[Simulation] = Field(default_factory=list)
    data: Literal["secura", "danish"] | None = None
    fits: list[Method] = Field(default_factory=list)
    qq: list[Method] = Field(default_factory=list)
    premiums: Premiums | None = None

    @model_validator(mode="after")
    def _one_purpose(self) -> Self:
        on_data = [*self.fits, *self.qq, *([self.premiums.fit] if self.premiums else [])]
        if not bool(self.simulations) != bool(on_data) == (self.data is not None):
            raise ValueError("Give either simulations, or data with fits, qq or premiums.")
        if any(method.bulk == STANDARD_T for method in on_data):
            raise ValueError(f"The bulk {STANDARD_T} is for simulations. On data, use t.")
        if self.premiums and self.premiums.fit.name != "mps":
            raise ValueError("Premiums come from the threshold model: give their fit a bulk.")
        return self
