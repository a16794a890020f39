"""Continuous taps against pandapower's controllers: python benchmarks/simbench_taps.py [SNAPSHOTS]

SimBench's 1-MV-rural--2-sw holds 1.0 p.u. at snapshots spread over its year. The stepping band is one tap
step wide, the narrowest in which it can rest. Each snapshot starts from the taps of the one before.
"""

import sys
import warnings

import numpy as np
import pandapower
import simbench
from pandapower.control import ContinuousTapControl, DiscreteTapControl

import gridbrace

CONTROLLERS = {"stepping": DiscreteTapControl.from_tap_step_percent, "continuous": ContinuousTapControl}


def compare(controller, count):
    net = simbench.get_simbench_net("1-MV-rural--2-sw")
    net.trafo["tap_changer_type"] = "Ratio"
    for row in net.trafo.index:
        CONTROLLERS[controller](net, row, 1.0, tol=1e-4)
    network = gridbrace.read_network(net)
    powers = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)

    steps = np.linspace(0, len(network.profiles) - 1, count).astype(int)
    p_kw, q_kvar = np.zeros((2, count, len(network.bus_ids)))
    for device in network.devices:
        bus, profiles = network.bus_index[device.bus], network.profiles
        p_kw[:, bus] += device.p_kw * profiles[device.p_profile].to_numpy()[steps]
        q_kvar[:, bus] += device.q_kvar * profiles[device.q_profile].to_numpy()[steps]
    ours_pu = abs(gridbrace.solve_power_flow(network, p_kw, q_kvar).voltage_pu)

    errors_pu, off_target_pu = [], []
    for step, own_pu in zip(steps, ours_pu, strict=True):
        for (table, column), values in powers.items():
            if values.size:
                net[table][column] = values.loc[step]
        pandapower.runpp(net, run_control=True, numba=False)
        errors_pu.append(abs(net.res_bus.vm_pu[list(network.bus_ids)].to_numpy() - own_pu).max())
        off_target_pu.append(abs(net.res_trafo.vm_lv_pu - 1).max())
    print(f"{controller}: at most {max(errors_pu):.4f} p.u. apart, {np.mean(errors_pu):.4f} on average")
    print(f"  pandapower itself rests up to {max(off_target_pu):.4f} p.u. from the target")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in CONTROLLERS:
        compare(name, int(sys.argv[1]) if sys.argv[1:] else 200)
