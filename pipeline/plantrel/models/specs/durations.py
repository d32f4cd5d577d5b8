"""How long a unit runs, or a repair takes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from plantrel.common.model_part import ModelPart

MAX_STAGES = 1000
_LARGEST = 1e30


def _check_magnitude(value: float) -> float:
    """Keeps products and reciprocals of rates well inside the range of a float."""
    if value and not 1 / _LARGEST <= value <= _LARGEST:
        raise ValueError("it should lie between 1e-30 and 1e30")
    return value


Positive = Annotated[float, Field(gt=0, strict=True), AfterValidator(_check_magnitude)]
NonNegative = Annotated[float, Field(ge=0, strict=True), AfterValidator(_check_magnitude)]
DistributionName = Literal["exponential", "erlang", "lognormal", "weibull", "gamma", "fixed"]

_KEYS: dict[DistributionName, tuple[set[str], ...]] = {
    "exponential": ({"rate"}, {"mean"}),
    "erlang": ({"mean", "stages"},),
    "lognormal": ({"mean", "sd"},),
    "weibull": ({"mean", "sd"},),
    "gamma": ({"mean", "sd"},),
    "fixed": ({"mean"},),
}


class Duration(ModelPart):
    """A random length of time, in the model's time unit."""

    distribution: DistributionName = "exponential"
    rate: NonNegative | None = None
    """One over the mean. At 0 the event never comes."""
    mean: Positive | None = None
    sd: Positive | None = None
    """The standard deviation."""
    stages: int | None = Field(default=None, ge=1, le=MAX_STAGES, strict=True)

    @model_validator(mode="after")
    def _has_the_keys_of_its_distribution(self) -> Self:
        given = {key for key in ("rate", "mean", "sd", "stages") if getattr(self, key) is not None}
        if given not in _KEYS[self.distribution]:
            wanted = " or ".join(" and ".join(f"`{key}`" for key in sorted(keys)) for keys in _KEYS[self.distribution])
            found = " and ".join(f"`{key}`" for key in sorted(given)) or "nothing"
            raise ValueError(f"the {self.distribution} distribution takes {wanted}, but has {found}")
        if self.distribution != "exponential":
            # A copy keeps only the keys that were given, and a subclass gives this one by default.
            self.__pydantic_fields_set__.add("distribution")
        return self

    @property
    def mean_time(self) -> float:
        """The mean, however it was given; infinite at a rate of 0."""
        return self.mean or (1 / self.rate if self.rate else math.inf)

    @property
    def mean_rate(self) -> float:
        """One over the mean, however it was given."""
        return 1 / self.mean if self.mean else self.rate or 0.0

    @property
    def standard_deviation(self) -> float:
        if self.distribution == "fixed":
            return 0.0
        return self.sd or self.mean_time / math.sqrt(self.stages or 1)

    @property
    def is_exact(self) -> bool:
        """Whether a Markov chain holds it with no fitting."""
        return self.distribution in ("exponential", "erlang")

    def __repr_name__(self) -> str:
        return self.distribution.title()

    def __repr_args__(self) -> Iterable[tuple[str | None, Any]]:
        return [(key, value) for key, value in super().__repr_args__() if key != "distribution"]

    def __eq__(self, other: object) -> bool:
        """The same whether it was read from a file or made with its distribution's own class."""
        return isinstance(other, Duration) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash((self.distribution, self.rate, self.mean, self.sd, self.stages))


class Exponential(Duration):
    """A time with a constant hazard. Give its `mean` or its `rate`, in the model's time unit."""


class Erlang(Duration):
    """A sum of exponential `stages`, with this `mean` in all."""

    distribution: Literal["erlang"] = "erlang"
    mean: Positive
    stages: int = Field(ge=1, le=MAX_STAGES, strict=True)


class Weibull(Duration):
    """A Weibull time with this `mean` and standard deviation `sd`."""

    distribution: Literal["weibull"] = "weibull"
    mean: Positive
    sd: Positive


class Lognormal(Duration):
    """A lognormal time. `mean` and `sd` are of the time itself, not of its logarithm."""

    distribution: Literal["lognormal"] = "lognormal"
    mean: Positive
    sd: Positive


class Gamma(Duration):
    """A gamma time with this `mean` and standard deviation `sd`."""

    distribution: Literal["gamma"] = "gamma"
    mean: Positive
    sd: Positive


class Fixed(Duration):
    """A time that is always its `mean`."""

    distribution: Literal["fixed"] = "fixed"
    mean: Positive


class LogReference(ModelPart):
    """`{ from_log = { station, unit, state } }` in place of a duration. Reading the file turns it into a rate."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    station: str
    unit: str
    state: str | None = None
    """A Markov state such as `turbine`. Without it, all forced outages together."""
