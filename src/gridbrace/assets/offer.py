"""What every kind of asset must say about itself, so that the search and the results need name none.

An *offer* is a section of a study: something that may be built, with its sites, sizes and costs. An *asset*
is an offer taken up at one site. A *control* is one number per step, in kW or kvar, and its values are the
asset's *setpoints*. Methods accept any leading axes, so that one call serves a batch of plans.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, ClassVar, Literal, Self

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.assets.finance import recovery_factor
from gridbrace.assets.sizes import Size, within
from gridbrace.assets.variables import AssetVariables
from gridbrace.errors import input_error
from gridbrace.network.record import Network
from gridbrace.physics.injections import Pattern
from gridbrace.study.limits import Limits
from gridbrace.study.record import Days, Study

_AT_BOUND = 1e-3  # relative: a size this near a bound was stopped by it


@dataclass(frozen=True, eq=False)
class Asset:
    offer: "Offer"
    site: Any  # one of `offer.sites`; in a batch, possibly an array with one for each plan
    sizes: Floats  # (..., sizes)
    setpoints: Floats  # (..., controls, days, steps)

    @property
    def rating_kw(self) -> float:
        return float(self.offer.rating_kw(self.sizes))

    @property
    def capital(self) -> Floats:
        return self.offer.capital(self.site, self.sizes)


@dataclass(frozen=True, eq=False, kw_only=True)
class Offer:
    """The defaults describe a unit at a bus, with one control that its last size bounds either way."""

    kind: ClassVar[str]  # as in result.json
    noun: ClassVar[str]  # as in a sentence
    site_kind: ClassVar[Literal["bus", "branch", "group"]] = "bus"
    changes_network: ClassVar[bool] = False
    relieves_overload: ClassVar[bool] = False  # of the branch that is its site
    stores_energy: ClassVar[bool] = False  # its first control ties the steps of a day together
    running_cost_is_wear: ClassVar[bool] = False  # else it is a payment to others

    study: Study
    key: str  # its place in the study file; unique among the offers
    sites: tuple[int, ...]  # indexes of buses or branches
    count: tuple[int, int]  # the fewest and the most sites to take
    sizes: tuple[Size, ...] = ()
    site_cost: float = 0.0
    lifetime_years: float = 1.0
    maintenance_rate: float = 0.0

    @classmethod
    def offers_of(cls, study: Study) -> Sequence[Self]:
        """The study's offers of this kind."""
        raise NotImplementedError

    @property
    def section(self) -> str:
        return self.key.split(".")[0]

    def slot(self, site: int) -> Hashable:
        """Two assets with the same slot exclude each other."""
        return self.kind, site

    # Sizes

    @cached_property
    def size_bounds(self) -> Floats:
        """(lower or upper, sizes)."""
        bounds = self.narrowed(np.reshape([size.bounds for size in self.sizes], (-1, 2)).T.astype(float))
        if bounds is None:
            raise input_error(self.key, "no size meets all of its bounds", "Widen them.")
        return bounds

    def narrowed(self, bounds: Floats) -> Floats | None:
        """The part of `bounds` that rules between the sizes leave, if any."""
        return bounds

    def allowed_sizes(self, sizes: Floats, bounds: Floats) -> Floats:
        """The nearest sizes that obey `bounds` and the rules between them. Catalogue steps come later."""
        return within(sizes, bounds)

    def catalogue_bounds(self, sizes: Floats) -> list[Floats]:
        """Bounds that fix every stepped size at a catalogue value next to `sizes`, largest first."""
        stepped = [index for index, size in enumerate(self.sizes) if size.step]
        for reach in (1, 2, 4, 16, 64):  # beyond the neighbours only if rules between the sizes forbid these
            choices = []
            for values in product(*(self.sizes[at].catalogue_near(sizes[at], reach) for at in stepped)):
                bounds = self.size_bounds.copy()
                bounds[:, stepped] = values
                if (narrowed := self.narrowed(bounds)) is not None:
                    choices.append(narrowed)
            if choices:
                nearest = sorted(
                    choices, key=lambda one: abs(np.log(one[0, stepped] / sizes[stepped])).sum()
                )[:4]
                return [one for one in choices if any(one is near for near in nearest)]
        raise input_error(
            self.key, "no size in steps meets all of its bounds", "Widen them, or use finer steps."
        )

    def rating_kw(self, sizes: Floats) -> Floats:
        """The largest magnitude of any setpoint."""
        return sizes[..., -1]

    def sizes_for(self, rating_kw: float) -> list[Floats]:
        """A few sizes worth trying at about this rating, the cheapest first."""
        return [self.allowed_sizes(np.full(len(self.sizes), rating_kw), self.size_bounds)]

    def opening_sizes(self, feeder_kw: float, scale: float = 1) -> Floats:
        """Middling sizes for a search to start from."""
        return self.sizes_for(scale * min(float(self.rating_kw(self.size_bounds).mean()), feeder_kw / 4))[0]

    def is_negligible(self, sizes: Floats) -> bool:
        """Whether the unit has shrunk to nothing, as it can where a lower bound is 0."""
        return any(size.is_negligible(value) for size, value in zip(self.sizes, sizes, strict=True))

    # Controls

    @property
    def controls(self) -> int:
        return 1

    @property
    def setpoint_step(self) -> float | None:
        """Set if the first control takes only whole multiples of it."""
        return None

    def setpoint_limits(self, sizes: Floats, days: Days) -> tuple[Floats, Floats]:
        """The lowest and the highest setpoints, in shapes that broadcast to those of the setpoints."""
        rating_kw = self.rating_kw(sizes)[..., None, None, None]
        return -rating_kw, rating_kw

    def physical(self, asset: Asset, others: Sequence[Asset], days: Days) -> Floats:
        """The asset's setpoints, followed as far as its own constraints allow."""
        return np.clip(asset.setpoints, *self.setpoint_limits(asset.sizes, days))

    def constrain(self, own: AssetVariables, others: Sequence[AssetVariables]) -> None:
        """Add those same constraints, and the running costs, to a convex step's programme."""
        raise NotImplementedError

    def between(self, first: Floats, last: Floats, shares: Floats) -> Floats:
        """Setpoints on the way from one physical schedule to another, which are physical too."""
        return interpolated(first, last, shares)

    def balanced(self, p_kw: Floats) -> Floats:
        """A store's first control, shrunk until each day ends as it began."""
        return p_kw

    def schedule_levels_kw(self, sizes: Floats, days: Days) -> Floats:
        """Falling values of the first control, among which `cheapest_schedule` may choose."""
        return np.linspace(1, -1, 17) * self.rating_kw(sizes)

    def cheapest_schedule(
        self, sizes: Floats, levels_kw: Floats, costs: Floats, days: Days, reversal_price: float = 0.0
    ) -> tuple[Floats, float]:
        """The first control by (days, steps) and its cost, given each level's by (levels, days, steps)."""
        return levels_kw[costs.argmin(axis=0)], float(costs.min(axis=0).sum())

    def reversal_threshold(self, sizes: Floats) -> float:
        """The money that turning its first control round must gain. It is no cost, and nobody pays it."""
        return 0.0

    # Its effect on the network

    def power(self, setpoints: Floats) -> tuple[Floats, Floats]:
        """The kW and kvar that it adds to the injections, by (..., days, steps)."""
        raise NotImplementedError

    def pattern(self, site: int) -> Pattern:
        return Pattern((site,))

    def pattern_amounts(self, setpoints: Floats, days: Days) -> tuple[Floats, Floats]:
        """What the pattern is multiplied by, so that it adds up to `power`."""
        return self.power(setpoints)

    def changed(self, site: int, network: Network, limits: Limits) -> tuple[Network, Limits]:
        """The network and its limits with the asset in place, for a kind that `changes_network`."""
        raise NotImplementedError

    # Money

    def capital(self, site: Any, sizes: Floats) -> Floats:
        """A unit of no size is one that a plan in a batch does not build."""
        prices = np.array([size.price for size in self.sizes])
        return (sizes * prices).sum(axis=-1) + self.site_cost * (sizes > 0).any(axis=-1)

    @property
    def investment_rate(self) -> float:
        """Equation 16: what each unit of capital costs a year. `maintenance_rate` is equation 17's."""
        return recovery_factor(self.study.settings.discount_rate, self.lifetime_years)

    @property
    def yearly_rate(self) -> float:
        return self.investment_rate + self.maintenance_rate

    def running_cost_per_hour(self, setpoints: Floats) -> Floats | float:
        return 0.0

    def own_loss_kw(self, setpoints: Floats) -> Floats | float:
        """What the asset itself turns into heat."""
        return 0.0

    # A cap on its use over all the days, such as a share of the year's energy

    @property
    def is_rationed(self) -> bool:
        return False

    def ration_use(self, setpoints: Floats, days: Days) -> Floats:
        """The share of its own case's ration that each day takes."""
        raise NotImplementedError

    def with_ration(self, factors: Floats) -> Self:
        """With each case's ration multiplied."""
        raise NotImplementedError

    def for_days(self, days: Days) -> Self:
        """With the ration that it would have if these were the study's own series."""
        return self

    def unrationed(self, surcharge_per_kwh: float) -> Self:
        """The offer without its cap, and with this price on what would count against it."""
        return self

    # What is said of it

    def described(self, site: int, sizes: Floats) -> dict[str, Any]:
        """Its entry in result.json: `name`, `description`, `buses`, and keys of the kind's own."""
        bus = self.study.network.bus_ids[site]
        amounts = " / ".join(
            f"{_figure(value)} {size.unit}" for size, value in zip(self.sizes, sizes, strict=True)
        )
        return {
            "name": f"{self.noun} at {bus}",
            "description": f"a {self.noun} of {amounts} at bus {bus}",
            "buses": (bus,),
            **{size.name: float(value) for size, value in zip(self.sizes, sizes, strict=True)},
        }

    def bounds_reached(self, sizes: Floats) -> list[str]:
        """Phrases for each size that a bound of the study set, and not the need."""
        phrases = []
        for size, value in zip(self.sizes, sizes, strict=True):
            (low, high), key = size.bounds, f"{self.section}.{size.name}"
            if size.is_pinned or size.is_setting or size.low == size.high:
                continue
            if value >= high * (1 - _AT_BOUND):
                phrases.append(f"{_figure(value)} {size.unit} is the most that {key} allows")
            elif size.low and value <= low * (1 + _AT_BOUND):
                phrases.append(f"{_figure(value)} {size.unit} is the least that {key} allows")
        return phrases

    def larger(self) -> dict[str, Self]:
        """The offer with each upper bound eased in turn, by the start of a sentence that says so."""
        eased = {}
        for size in (size for size in self.sizes if not size.is_setting):
            doubled = size.pinned_at(2 * size.high) if size.is_pinned else replace(size, high=2 * size.high)
            phrase = f"{self.section}.{size.name} binds: twice its upper bound"
            if size.is_pinned:
                phrase = f"The {size.name} in {self.section}.pinned binds: twice as much"
            eased[phrase] = replace(self, sizes=tuple(doubled if one is size else one for one in self.sizes))
        return eased

    def ample(self, feeder_kw: float) -> dict[str, Self]:
        """Likewise with all sizes eased at once, for when none helps alone."""
        return {}

    def other_easings(self) -> dict[str, Self]:
        """Likewise for its other settings."""
        return {}

    def freed(self) -> tuple[str, Self] | None:
        """The offer with a setting left to the plan that the study has fixed, and how a study says so."""
        return None

    def why_not(self, limits: set[str]) -> str | None:
        """Why this kind, of whatever size, may fail to mend these kinds of limit."""
        return None


def interpolated(first: Floats, last: Floats, shares: Floats) -> Floats:
    """One more leading axis, with a value for each share of the way. Rounding stays between the two."""
    values = np.multiply.outer(1 - shares, first) + np.multiply.outer(shares, last)
    return np.clip(values, np.minimum(first, last), np.maximum(first, last))


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
