"""Small feeders of our own, and OpenDSS as the reference for them."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from sample_studies import EXAMPLES

from gridbrace.network.ieee33 import ieee33
from gridbrace.network.opendss.engine import new_engine
from gridbrace.network.read import read_network
from gridbrace.physics.flow import solve_power_flow

HEAD = """
new circuit.test bus1=src basekv=12.47 pu=1.02 angle=20 mvasc3=200 mvasc1=180
new linecode.three nphases=3 units=km rmatrix=[0.4 | 0.1 0.42 | 0.09 0.1 0.41]
~ xmatrix=[0.7 | 0.3 0.69 | 0.27 0.31 0.7] cmatrix=[10 | -3 10 | -1 -2 9]
new linecode.four nphases=4 units=km rmatrix=[0.3 | 0.05 0.3 | 0.05 0.05 0.3 | 0.05 0.05 0.05 0.45]
~ xmatrix=[0.75 | 0.67 0.75 | 0.65 0.67 0.75 | 0.67 0.65 0.67 0.77] cmatrix=[0 | 0 0 | 0 0 0 | 0 0 0 0]
new line.trunk bus1=src bus2=a linecode=three length=4 units=km normamps=200
"""
TAIL = "\nset voltagebases=[12.47 4.16 0.4 0.208]\ncalcvoltagebases\n"

# Each model, with a rated voltage that puts it below vlow, below the band, inside it and above it.
_MODELS = ("model=1", "model=2", "model=3", "model=4 cvrwatts=0.7 cvrvars=2.6", "model=5")
_ZIP = "model=8 zipv=[0.3 0.2 0.5 0.6 -0.1 0.5 0.4]"
LOAD_MODELS = (
    "\n".join(
        f"new load.m{index}_{place} bus1=a.{1 + place % 3} phases=1 kv={kv} kw=60 kvar=35 {model}"
        for index, model in enumerate((*_MODELS, _ZIP))
        for place, kv in enumerate((16, 8.6, 7.1, 6.3))
    )
    + """
new load.fading bus1=a.1 phases=1 kv=7.2 kw=50 model=8 zipv=[0.3 0.2 0.5 0.6 -0.1 0.5 1.0]
new load.steady bus1=a kv=12.47 kw=90 status=fixed
new generator.mill bus1=a kv=12.47 kw=200 pf=0.97 conn=delta
new generator.low bus1=a.2 phases=1 kv=8.6 kw=40 pf=-0.95
new generator.impedance bus1=a kv=12 kw=30 kvar=10 model=2
new pvsystem.roof bus1=a.3 phases=1 kv=6.3 pmpp=80 kva=100 pf=0.98 irradiance=0.9
new storage.idle bus1=a kv=12.47 kwrated=300 kwhrated=600
set loadmult=0.9 genmult=0.8
"""
)
CONNECTIONS = """
new line.two bus1=a.3.1 bus2=b.3.1 phases=2 r1=0.5 x1=0.5 r0=0.9 x0=1.4 length=1
new line.one bus1=b.3 bus2=c.3 phases=1 r1=0.9 x1=0.6 length=1
new load.wye bus1=a kv=12.47 kw=400 pf=0.9
new load.delta bus1=a kv=12.47 kw=300 pf=0.9 conn=delta
new load.open_delta bus1=a.1.2.3 phases=2 kv=12.47 kw=90 conn=delta
new load.star bus1=a.1.2.3.4 kv=12.47 kw=100 model=2
new load.two bus1=b.3.1 phases=2 kv=12.47 kw=150
new load.between bus1=b.3.1 phases=1 kv=12.47 kw=120 conn=delta
new capacitor.wye bus1=a kv=12.47 kvar=150
new capacitor.delta bus1=a kv=12.47 kvar=100 conn=delta
new capacitor.floating bus1=a bus2=star.1.1.1 kv=12.47 kvar=100
new reactor.shunt bus1=a kv=12.47 kvar=50 rp=90000
new transformer.centre phases=1 windings=3 buses=[c.3 house.1.0 house.0.2] kvs=[7.2 0.12 0.12]
~ kvas=[50 50 50] %rs=[0.6 1.2 1.2] xhl=2 xht=2 xlt=1.4 %noloadloss=0.2 %imag=0.5
new load.lights bus1=house.1 phases=1 kv=0.12 kw=9
new load.stove bus1=house.1.2 phases=1 kv=0.24 kw=14
new transformer.village buses=[a v.1.2.3.4] conns=[delta wye] kvs=[12.47 0.4] kvas=[250 250] xhl=4
new reactor.earth bus1=v.4 phases=1 r=2 x=0
new line.street bus1=v.1.2.3.4 bus2=w.1.2.3.4 linecode=four length=0.25 units=km
new load.home1 bus1=w.1.4 phases=1 kv=0.23 kw=22
new load.home2 bus1=w.2.4 phases=1 kv=0.23 kw=5
new transformer.three windings=3 buses=[a t2 t3] conns=[wye wye delta] kvs=[12.47 4.16 0.4]
~ kvas=[900 600 300] xhl=6 xht=7 xlt=3 taps=[1.025 1 1]
new reactor.series bus1=t2 bus2=t4 r=0.1 x=0.4
new load.t4 bus1=t4 kv=4.16 kw=250
new load.t3 bus1=t3.1.2 phases=1 kv=0.4 kw=40 conn=delta
new line.tie bus1=a bus2=far linecode=three length=2 units=km
new load.far bus1=far kv=12.47 kw=77
open line.tie 2
"""
OPEN_DELTA = """
new transformer.sub buses=[a b] conns=[delta delta] kvs=[12.47 4.16] kvas=[2000 2000] xhl=6
new transformer.ab phases=1 buses=[b.1.2 r.1.2] conns=[delta delta] kvs=[4.16 4.16] kvas=[1500 1500] xhl=1
new transformer.cb like=ab buses=[b.3.2 r.3.2]
new line.common phases=1 bus1=b.2 bus2=r.2 r1=1e-3 r0=1e-3 x1=0 x0=0 c1=0 c0=0
new regcontrol.ab transformer=ab winding=2 vreg=122 band=1 ptratio=34.67 ctprim=300 r=0.5 x=3
new regcontrol.cb like=ab transformer=cb r=2.5 x=1.5
new line.on bus1=r bus2=end linecode=three length=1.5 units=km
new load.ab bus1=end.1.2 phases=1 kv=4.16 kw=500 conn=delta
new load.all bus1=end kv=4.16 kw=700 conn=delta
"""
ODD_CONTROLS = """
new transformer.high buses=[a b] conns=[delta wye] kvs=[12.47 4.16] kvas=[3000 3000] xhl=6
~ %imag=1 %noloadloss=0.3
new regcontrol.high transformer=high winding=2 tapwinding=1 vreg=123 band=1 ptratio=20 ptphase=min
new line.on bus1=b bus2=c linecode=three length=1 units=km
new transformer.remote phases=1 buses=[c.2 d.2] kvs=[2.4 2.4] kvas=[900 900] xhl=0.1
new regcontrol.remote transformer=remote winding=2 vreg=121 band=1 ptratio=20 bus=e.2
new line.last bus1=d.2 bus2=e.2 phases=1 r1=0.6 x1=0.5 length=1
new load.c bus1=c kv=4.16 kw=900
new load.e bus1=e.2 phases=1 kv=2.4 kw=300
"""
SCRIPTS = {
    "load models": HEAD + LOAD_MODELS + TAIL,
    "connections": HEAD + CONNECTIONS + TAIL,
    "open delta": HEAD + OPEN_DELTA + TAIL,
    "odd controls": HEAD + ODD_CONTROLS + TAIL,
    "valley": (EXAMPLES / "valley.dss").read_text(),
}


def ieee33_script():
    """Balanced, with loads of constant power at any voltage, behind a source of next to no impedance."""
    network = ieee33()
    ids, branches, base_ohm = network.bus_ids, network.branches, 1000 * 12.66**2 / network.base_kva
    lines = ["new circuit.ieee33 bus1=1 basekv=12.66 pu=1 r1=0 x1=1e-7 r0=0 x0=1e-7"]
    for start, end, ohm in zip(
        branches.from_node, branches.to_node, branches.impedance_pu * base_ohm, strict=True
    ):
        lines.append(
            f"new line.{ids[start]}-{ids[end]} bus1={ids[start]} bus2={ids[end]} length=1 c1=0 c0=0 "
            f"r1={ohm.real} x1={ohm.imag} r0={3 * ohm.real} x0={3 * ohm.imag}"
        )
    lines += [
        f"new load.{one.bus} bus1={one.bus} kv=12.66 kw={-one.p_kw} kvar={-one.q_kvar} vminpu=0.6 vmaxpu=1.4"
        for one in network.devices
    ]
    return "\n".join([*lines, "set voltagebases=[12.66]", "calcvoltagebases"])


@cache
def read(script):
    with TemporaryDirectory() as folder:
        Path(folder, "feeder.dss").write_text(script, encoding="utf-8")
        return read_network(Path(folder, "feeder.dss"))


def engine_of(script, *commands):
    engine = new_engine()
    for line in (*script.splitlines(), "set maxiterations=300 maxcontroliter=100 tolerance=1e-10", *commands):
        engine.Text.Command = line
    return engine


def engine_voltages_pu(engine, network):
    """By the network's wires; NaN for one that was moved to another bus."""
    circuit, wiring = engine.ActiveCircuit, network.wiring
    volts = dict(zip(map(str.lower, circuit.YNodeOrder), circuit.YNodeVarray.view(complex), strict=True))
    names = (
        f"{network.bus_ids[bus]}.{n}" for bus, n in zip(wiring.wire_node, wiring.wire_number, strict=True)
    )
    return (
        np.array([volts.get(name, np.nan) for name in names])
        * np.sqrt(3)
        / 1000
        / network.bus_kv[wiring.wire_node]
    )


def set_taps(engine, network, taps):
    circuit = engine.ActiveCircuit
    for regulator, tap in zip(network.regulators, taps, strict=True):
        circuit.Transformers.Name = regulator.branch.partition(".")[2]
        circuit.Transformers.Wdg = 1 + (regulator.tapped_end == "to")
        circuit.Transformers.Tap = tap
    engine.Text.Command = "set controlmode=off"


def at_taps(network, taps):
    return replace(
        network,
        regulators=tuple(
            replace(one, tap_range=(tap, tap)) for one, tap in zip(network.regulators, taps, strict=True)
        ),
    )


def nominal_flow(network, scale=1.0):
    """With the loads scaled."""
    devices = tuple(
        replace(one, p_kw=scale * one.p_kw, q_kvar=scale * one.q_kvar) if one.kind == "load" else one
        for one in network.devices
    )
    network = replace(network, devices=devices)
    return solve_power_flow(network, *network.nominal_injections())
