"""Upgrades: a second circuit, a new conductor or transformer, or larger limits at the substation."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.assets.offer import Offer
from gridbrace.network.record import Network
from gridbrace.study.limits import Limits
from gridbrace.study.offers.upgrades import branch_kv, length_km, selected_branches
from gridbrace.study.record import Study
from gridbrace.study.schema.offers import UpgradeSettings

SUBSTATION = -1  # the site of an upgrade that has no branch


@dataclass(frozen=True, eq=False, kw_only=True)
class NetworkChange(Offer):
    """Chosen whole or not at all, so it has no sizes and no controls."""

    site_kind = "branch"
    changes_network = True

    @property
    def controls(self) -> int:
        return 0

    def rating_kw(self, sizes: Floats) -> Floats:
        return np.zeros(sizes.shape[:-1])

    def opening_sizes(self, feeder_kw: float, scale: float = 1) -> Floats:
        return np.zeros(0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Upgrade(NetworkChange):
    kind = "upgrade"
    relieves_overload = True
    noun = "upgrade"

    settings: UpgradeSettings

    @classmethod
    def offers_of(cls, study: Study) -> list[Self]:
        offers = []
        for entry, own in enumerate(study.settings.upgrades, 1):
            sites = selected_branches(own, study.network) if own.branch else (SUBSTATION,)
            offers.append(
                cls(
                    study=study,
                    key=f"upgrades[{entry}]",
                    settings=own,
                    sites=sites,
                    count=(len(sites) * own.pinned, len(sites)),
                    lifetime_years=own.lifetime_years,
                    maintenance_rate=own.maintenance_rate,
                )
            )
        return offers

    def capital(self, site: Any, sizes: Floats) -> Floats:
        own = self.settings
        by_length = own.cost_per_km * length_km(own, self.study.network, site) if own.cost_per_km else 0.0
        return np.full(sizes.shape[:-1], (own.cost or 0.0) + by_length)

    def changed(self, site: int, network: Network, limits: Limits) -> tuple[Network, Limits]:
        own = self.settings
        if site == SUBSTATION:
            import_kw = limits.import_kw if own.import_limit_kw is None else own.import_limit_kw
            export_kw = limits.export_kw if own.export_limit_kw is None else own.export_limit_kw
            return network, replace(limits, import_kw=import_kw, export_kw=export_kw)
        return upgraded_branch(own, network, site), limits

    def described(self, site: int, sizes: Floats) -> dict[str, Any]:
        own, branches = self.settings, self.study.network.branches
        if site == SUBSTATION:
            given = {"import": own.import_limit_kw, "export": own.export_limit_kw}
            limits = " and ".join(f"{kw:,.0f} kW of {side}" for side, kw in given.items() if kw is not None)
            name, description = own.name or "substation", f"a substation for {limits}"
            return {"name": name, "description": description, "buses": (), "branch": None}
        branch, is_line = branches.names[site], branches.kinds[site] == "line"
        rating = f" of {own.rating_kva:,.0f} kVA" if own.rating_kva else ""
        if own.parallel:
            what, description = (
                "second circuit",
                f"a second {'circuit' if is_line else 'transformer'} beside {branch}",
            )
        elif is_line:
            what, description = "new conductor", f"a new conductor{rating} on {branch}"
        else:
            what, description = "new transformer", f"a new transformer{rating} in the place of {branch}"
        return {
            "name": f"{own.name or what}: {branch}",
            "description": description,
            "buses": (),
            "branch": branch,
        }

    def why_not(self, limits: set[str]) -> str | None:
        if limits & {"import", "export"}:
            return "No upgrade on offer raises the substation's limits far enough."
        return (
            "The upgrades on offer, one to a branch, do not reach the places concerned or fall short there."
        )


def upgraded_branch(own: UpgradeSettings, network: Network, branch: int) -> Network:
    """The same topology, with one branch's impedance, shunts and rating changed."""
    old = network.branches
    impedance_pu, size = complex(old.impedance_pu[branch]), 1.0
    ratings_pu = np.array([old.from_rating_pu[branch], old.to_rating_pu[branch]])
    if own.parallel:
        size, ratings_pu = 2.0, 2 * ratings_pu
    elif own.rating_kva and old.kinds[branch] == "transformer":
        # A larger transformer keeps its short-circuit voltage and its share of iron losses.
        size = own.rating_kva / transformer_kva(network, branch)
        ratings_pu = size * ratings_pu
    elif own.rating_kva:
        ratings_pu[:] = own.rating_kva / network.base_kva
    if own.r_ohm_per_km is not None and own.x_ohm_per_km is not None:
        base_ohm = 1000 * branch_kv(network, branch) ** 2 / network.base_kva
        impedance_pu = (
            complex(own.r_ohm_per_km, own.x_ohm_per_km) * length_km(own, network, branch) / base_ohm
        )

    def with_value(values: np.ndarray, value: complex) -> Any:
        changed = values.copy()
        changed[branch] = value
        return changed

    branches = replace(
        old,
        impedance_pu=with_value(old.impedance_pu, impedance_pu * (own.impedance_factor or 1.0) / size),
        from_shunt_pu=with_value(old.from_shunt_pu, old.from_shunt_pu[branch] * size),
        to_shunt_pu=with_value(old.to_shunt_pu, old.to_shunt_pu[branch] * size),
        from_rating_pu=with_value(old.from_rating_pu, ratings_pu[0]),
        to_rating_pu=with_value(old.to_rating_pu, ratings_pu[1]),
    )
    wiring = network.wiring and network.wiring.scaled(branch, (own.impedance_factor or 1.0) / size, size)
    return replace(network, branches=branches, wiring=wiring)


def transformer_kva(network: Network, branch: int) -> float:
    """Its rating as `inspect` lists it."""
    branches = network.branches
    return float(min(branches.from_rating_pu[branch], branches.to_rating_pu[branch]) * network.base_kva)
