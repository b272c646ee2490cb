"""Seeded random unbalanced feeders, as OpenDSS scripts.

Between them they have every connection of transformer, every model of load, regulators, each type of CapControl,
generation, neutrals and loops. Some end with a Solve, which moves their taps.
"""

import math
import random
from typing import NamedTuple

KV = 12.47


class _Bus(NamedTuple):
    name: str
    phases: tuple[int, ...]
    kv: float = KV
    grounded: bool = True
    feed: str | None = None  # the line that ends here

    def at(self, *nodes):
        return ".".join([self.name, *map(str, nodes or self.phases)])

    @property
    def kv_to_ground(self):
        return round(self.kv / math.sqrt(3), 5)


def random_script(seed):
    return _Feeder(random.Random(seed)).text(seed)


class _Feeder:
    def __init__(self, rng):
        self.rng, self.lines, self.count = rng, [], 0

    def new(self, kind, properties):
        self.count += 1
        self.lines.append(f"New {kind}.{kind[0].lower()}{self.count} {properties}")
        return f"{kind[0].lower()}{self.count}"

    def bus(self, like, **changes):
        self.count += 1
        return like._replace(name=f"b{self.count}", feed=None)._replace(**changes)

    def between(self, low, high):
        return round(self.rng.uniform(low, high), 4)

    def text(self, seed):
        rng = self.rng
        source = f"basekv=69 pu={self.between(0.99, 1.04)} angle={rng.choice([0, 30])} mvasc3=900 mvasc1=800"
        self.lines += ["Clear", "Set DefaultBaseFrequency=60", f"New Circuit.random{seed} bus1=source {source}"]
        primary = [_Bus("head", (1, 2, 3))]
        windings = f"buses=[source head] conns=[{rng.choice(['delta', 'wye'])} wye] kvs=[69 {KV}] kvas=[10000 10000]"
        main = self.new("Transformer", f"{windings} xhl=7 %loadloss=0.6 %noloadloss=0.1 %imag=0.4")
        if rng.random() < 0.4:
            self.reg_control(
                main, 60, f"ptphase={rng.choice(['1', '2', 'max', 'min'])} tapwinding={rng.choice([1, 2])}"
            )
        regulated = rng.sample(range(1, 8), rng.randint(0, 2))
        for step in range(rng.randint(8, 22)):
            start = primary[-1] if step < 4 else rng.choice(primary[-5:])
            start = self.regulator(start) if step in regulated else start
            phases = start.phases
            if step > 4 and rng.random() < 0.3:
                phases = tuple(sorted(rng.sample(phases, rng.randint(1, len(phases)))))
            end = self.bus(start, phases=phases)
            primary.append(end._replace(feed=self.line(start, end)))
        trunk = [bus for bus in primary[1:] if len(bus.phases) == 3]
        for _ in range(rng.choice([0, 0, 1, 2]) if not regulated else 0):
            tie = self.line(*rng.sample(trunk, 2))
            if rng.random() < 0.3:
                self.lines.append(f"Open Line.{tie} {rng.choice([1, 2])}")
        for bus in primary[1:]:
            self.load(bus, 110)
            if rng.random() < 0.35:
                self.secondary(bus)
            if rng.random() < 0.2:
                self.generation(bus, 60)
        for bus in rng.sample(primary[1:], rng.randint(1, 3)):
            self.capacitor(bus)
        self.lines += [f"Set VoltageBases=[69 {KV} 4.16 0.48 0.208]", "CalcVoltageBases"]
        self.lines += ["Set MaxIterations=100 MaxControlIter=200", *["Solve"] * (rng.random() < 0.5)]
        return "\n".join(self.lines) + "\n"

    def line(self, start, end):
        ends, count = f"phases={len(end.phases)} bus1={start.at(*end.phases)} bus2={end.at()}", len(end.phases)
        if self.rng.random() < 0.1:
            return self.new("Line", f"{ends} switch=yes")

        def matrix(own, mutual):
            rows = ([self.between(*mutual) for _ in range(k)] + [self.between(*own)] for k in range(count))
            return "[" + " | ".join(" ".join(map(str, row)) for row in rows) + "]"

        values = f"rmatrix={matrix((0.25, 0.5), (0.08, 0.1))} xmatrix={matrix((0.6, 0.7), (0.2, 0.3))}"
        values += f" cmatrix={matrix((8, 10), (-2, -1))} length={self.between(0.2, 1.6)}"
        return self.new("Line", f"{ends} {values}" + " normamps=350" * (self.rng.random() < 0.5))

    def reg_control(self, transformer, pt_ratio, more=""):
        rng = self.rng
        compensation = rng.choice(["", f"r={self.between(1, 3)} x={self.between(1, 5)}", "ldc_z=3", "vlimit=125 r=6"])
        settings = f"vreg={self.between(119, 123)} band={self.between(2, 3)} ptratio={pt_ratio} ctprim=300"
        timing = f"delay={rng.choice([15, 15, 30, 45])} maxtapchange={rng.choice([1, 16, 16])}"
        self.new("RegControl", f"transformer={transformer} winding=2 {settings} {compensation} {timing} {more}")

    def regulator(self, start):
        end, size = self.bus(start), "kvas=[5000 5000] xhl=0.1 %loadloss=0.01"
        if len(start.phases) == 3 and self.rng.random() < 0.3:
            unit = self.new("Transformer", f"buses=[{start.name} {end.name}] kvs=[{KV} {KV}] {size}")
            self.reg_control(unit, 60, self.rng.choice(["ptphase=3", "ptphase=min", f"bus={end.at(2)}"]))
            return end
        for phase in start.phases:
            ends = f"phases=1 buses=[{start.at(phase)} {end.at(phase)}] kvs=[7.2 7.2]"
            self.reg_control(self.new("Transformer", f"{ends} {size}"), 60)
        return end

    def secondary(self, bus):
        rng, size = self.rng, "kvas=[500 500] xhl=4 %loadloss=1 %imag=0.5 %noloadloss=0.2"
        kind = rng.choice(["three-phase", "three-phase", "open delta", "four-wire", "centre-tap"])
        if len(bus.phases) < 3 or kind == "centre-tap":
            low = self.bus(bus, phases=(1, 2), kv=0.208)
            ends = f"buses=[{bus.at(rng.choice(bus.phases))} {low.at(1, 0)} {low.at(0, 2)}] kvs=[7.2 0.12 0.12]"
            self.new("Transformer", f"phases=1 windings=3 {ends} kvas=[50 50 50] xhl=2 xht=2 xlt=1.4 %rs=[.6 1.2 1.2]")
            for nodes, kv in (((1,), 0.12), ((2,), 0.12), ((1, 2), 0.24)):
                self.new("Load", f"phases=1 bus1={low.at(*nodes)} kv={kv} {self.demand(12)}")
        elif kind == "open delta":
            low = self.bus(bus, kv=0.48, grounded=False)
            for phase in (1, 2):
                ends = f"buses=[{bus.at(phase)} {low.at(phase, phase + 1)}] kvs=[7.2 0.48]"
                self.new("Transformer", f"phases=1 {ends} {size}")
            self.load(low, 40)
        elif kind == "four-wire":
            low, far = self.bus(bus, kv=0.48), self.bus(bus, kv=0.48)
            ends = f"buses=[{bus.name} {low.at(1, 2, 3, 4)}] conns=[delta wye] kvs=[{KV} 0.48]"
            self.new("Transformer", f"{ends} {size} wdg=2 rneut=5")
            wires = "r1=0.01 x1=0.005 r0=0.02 x0=0.02 c1=0 c0=0 length=1"
            self.new("Line", f"phases=4 bus1={low.at(1, 2, 3, 4)} bus2={far.at(1, 2, 3, 4)} {wires}")
            self.new("Reactor", f"phases=1 bus1={far.at(4)} r=15 x=0.1")
            for phase in (1, 2, 3):
                self.new("Load", f"phases=1 bus1={far.at(phase, 4)} kv=0.277 {self.demand(40)}")
        else:
            high, conn = rng.choice(["wye", "delta"]), rng.choice(["wye", "delta"])
            low = self.bus(bus, kv=rng.choice([4.16, 0.48]), grounded=conn == "wye")
            ends = f"buses=[{bus.name} {low.name}] conns=[{high} {conn}] kvs=[{KV} {low.kv}]"
            unit = self.new("Transformer", f"{ends} {size} leadlag={rng.choice(['lead', 'lag'])}")
            if rng.random() < 0.4:
                volts = 1e3 * (low.kv_to_ground if low.grounded else low.kv)
                self.reg_control(unit, round(volts / 120, 4), f"ptphase={rng.randint(1, 3)}")
            self.load(low, 60)

    def connection(self, bus):
        """The properties of a connection that the bus allows, and its number of phases."""
        rng, count = self.rng, len(bus.phases)
        if count > 1 and (not bus.grounded or rng.random() < 0.35):
            if count == 3 and rng.random() < 0.5:
                return f"phases=3 bus1={bus.at()} conn=delta kv={bus.kv}", 3
            return f"phases=1 bus1={bus.at(*rng.sample(bus.phases, 2))} conn=delta kv={bus.kv}", 1
        if count == 1 or rng.random() < 0.5:
            return f"phases=1 bus1={bus.at(rng.choice(bus.phases))} kv={bus.kv_to_ground}", 1
        return f"phases={count} bus1={bus.at()} kv={bus.kv}", count

    def demand(self, most_kw):
        rng = self.rng
        model, kw = rng.randint(1, 8), self.between(0.2 * most_kw, most_kw)
        more = {
            4: f"cvrwatts={rng.choice([0.8, 1])} cvrvars={rng.choice([2, 3, 2.5])}",
            8: f"zipv=[0.3 0.3 0.4 0.6 -0.2 0.6 {rng.choice([0, 0.6])}]",
        }.get(model, "")
        # Models 3, 4, 6 and 7 jump at their limits, where a circuit has two solutions or none.
        limits = rng.choice(["vminpu=0.7 vmaxpu=1.3", "vminpu=1.25 vmaxpu=1.3", "vminpu=0.6 vmaxpu=0.7"])
        limits = limits if model in (3, 4, 6, 7) else rng.choice(["", "", "vminpu=0.99 vmaxpu=1.01", "vminpu=0.8"])
        status = rng.choice(["variable"] * 8 + ["fixed", "exempt"])
        return f"kw={kw} pf={self.between(0.82, 0.98)} model={model} {more} {limits} status={status}"

    def load(self, bus, most_kw):
        for _ in range(self.rng.randint(1, 2)):
            connection, phases = self.connection(bus)
            self.new("Load", f"{connection} {self.demand(most_kw * phases)}")

    def generation(self, bus, most_kw):
        rng, (connection, phases) = self.rng, self.connection(bus)
        kw, pf = self.between(10, most_kw * phases), rng.choice([1, 0.95, -0.95])
        limits = rng.choice(["vminpu=0.7 vmaxpu=1.3", "vminpu=1.25 vmaxpu=1.3", "vminpu=0.6 vmaxpu=0.7"])
        kind = rng.choice(["PVSystem", "PVSystem", "Generator", "Storage"])
        if kind == "PVSystem":
            output = f"pmpp={kw} kva={round(kw * rng.choice([0.9, 1.2]), 3)} irradiance={self.between(0.5, 1)} pf={pf}"
        elif kind == "Generator":
            output = f"kw={kw} pf={pf} model={rng.choice([1, 1, 2, 4, 5])}"
        else:
            state = rng.choice(["charging", "discharging", "idling"])
            output = f"kwrated={kw} kva={2 * kw} kwhrated={4 * kw} %stored=50 state={state} pf={pf}"
        self.new(kind, f"{connection} {output} {limits}")

    def capacitor(self, bus):
        rng, (connection, phases) = self.rng, self.connection(bus)
        kvar, steps = rng.choice([50, 100]) * phases, rng.choice([1, 1, 2])
        kind = rng.choice([None, "kvar", "current", "voltage", "pf"])
        bank = self.new("Capacitor", f"{connection} numsteps={steps} kvar={[kvar] * steps}")
        if kind is None:
            return
        single = "delta" not in connection
        on, off, phase = {
            "kvar": (0.8 * kvar, -0.7 * kvar, ""),
            "current": (self.between(25, 40), 12, f"ctphase={rng.choice(['1', 'avg', 'max', 'min'])}"),
            "voltage": (self.between(116, 120), 125, f"ptphase={rng.choice(['1', 'avg', 'max', 'min'])}"),
            "pf": (0.93, -0.9, "pctminkvar=90"),
        }[kind]
        # A control senses between phases for a bank in delta, unless it picks among them.
        phase = "ptphase=avg" if kind == "voltage" and not single else phase
        override = "voltoverride=yes vmin=112 vmax=130" if kind == "kvar" and single and rng.random() < 0.5 else ""
        watched = f"element=Line.{bus.feed} terminal={2 if kind == 'voltage' else 1}"
        settings = f"type={kind} ptratio=60 ctratio=1 onsetting={on} offsetting={off} {phase} {override}"
        delays = f"delay={rng.choice([10, 20, 60])} delayoff={rng.choice([10, 20, 60])}"
        self.new("CapControl", f"capacitor={bank} {watched} {settings} {delays}")
