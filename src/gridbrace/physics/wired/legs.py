"""The legs of a network: two on each phase for assets, and those of its own devices."""

from dataclasses import dataclass, replace

import numpy as np

from gridbrace.arrays import Complexes, Floats, Ints
from gridbrace.network.load_model import IMPEDANCE, LoadModel, Shares
from gridbrace.network.record import Network
from gridbrace.network.wiring import GROUND, Wiring
from gridbrace.physics.wired.leg_kernel import CONSTANT_POWER, Legs

_SHARE_IN_MATRIX = 0.5  # of a load's nominal admittance
SHUNT_MODEL = LoadModel(IMPEDANCE, IMPEDANCE)


@dataclass(frozen=True, eq=False)
class LegList:
    """Leg k has constant power on phase k. As many follow with constant impedance, and then the devices'."""

    wires: Ints  # (legs, 2)
    rated_pu: Floats
    models: list[LoadModel | None]  # each rated at 1
    admittance_pu: Complexes
    of_bus: list[range]  # those of constant power
    of_device: list[list[int]]


def list_legs(network: Network, wiring: Wiring, base_kva: float) -> LegList:
    phases = [
        (*pair, 1 / scale)
        for pair, scale in zip(wiring.phase_wires.tolist(), wiring.phase_scale, strict=True)
    ]
    keys = [(*phase, model) for model in (None, SHUNT_MODEL) for phase in phases]
    number = {key: leg for leg, key in enumerate(keys)}
    start = np.searchsorted(wiring.phase_node, np.arange(network.node_count + 1)).tolist()
    of_bus = [range(start[node], start[node + 1]) for node in network.bus_node.tolist()]
    wire_at, of_device = wiring.wire_index(), []
    for device in network.devices:
        bus, model = network.bus_index[device.bus], device.model
        rated_pu, shape = (model.rated_pu, replace(model, rated_pu=1.0)) if model else (1.0, None)
        if device.connections:
            pairs = [[wire_at[bus, wire] if wire else GROUND for wire in pair] for pair in device.connections]
            own = [(*pair, rated_pu, shape) for pair in pairs]
        else:
            own = [(*phases[at][:2], phases[at][2] * rated_pu, shape) for at in of_bus[bus]]
        of_device.append([number.setdefault(key, len(number)) for key in own])

    first, second, rated, models = zip(*number, strict=True)
    admittance_pu = np.zeros(len(number), complex)
    for device, legs in zip(network.devices, of_device, strict=True):
        if network.wiring and device.kind == "load" and device.p_kw <= 0:
            admittance_pu[legs] -= complex(device.p_kw, -device.q_kvar) / (len(legs) * base_kva)
    # A wire that only loads hold, such as a floating star point, would swing for ever with half of them.
    is_held = np.isin(np.c_[first, second], [GROUND, *wiring.phase_wires.ravel()]).all(axis=1)
    admittance_pu *= np.where(is_held, _SHARE_IN_MATRIX, 1) / np.square(rated)
    return LegList(np.c_[first, second], np.array(rated), list(models), admittance_pu, of_bus, of_device)


def kernel_legs(listed: LegList, position: Ints, row: Ints, pv_nodes: Ints) -> Legs:
    """`position` and `row` are by wire, with ground last."""
    models = [model for model in dict.fromkeys(listed.models) if model]
    number = {None: CONSTANT_POWER} | {model: index for index, model in enumerate(models)}
    always_live = listed.admittance_pu != 0
    always_live[pv_nodes] = True
    return Legs(
        position[listed.wires],
        row[listed.wires],
        listed.admittance_pu,
        always_live,
        1 / listed.rated_pu,
        np.array([number[model] for model in listed.models], np.int64),
        np.array([(model.low_pu, *model.band_pu, model.cutoff_pu) for model in models], float),
        np.array([model.exponents is not None for model in models]),
        np.array([[_curve(one, one.p_shares, 0), _curve(one, one.q_shares, 1)] for one in models], float),
    )


def _curve(model: LoadModel, shares: Shares, part: int) -> tuple[float, ...]:
    (least, most), foot = model.band_pu, sum(shares) * model.low_pu
    slope = (np.polyval(shares, least) / least - foot) / (least - model.low_pu) if least > model.low_pu else 0
    exponent = model.exponents[part] if model.exponents else 0.0
    return (*shares, exponent, foot, float(slope), float(np.polyval(shares, most)) / most**2)
