"""GasModels.jl's matgas files, with the meaning that its expansion planning gives them."""

from __future__ import annotations

import math
from collections import Counter

from ....errors import InputError
from ..reading.measures import LENGTH, POWER, PRESSURE, Measures
from .draft import Draft, Record, as_pipe, plain_name
from .matgas_tables import SYSTEMS, TITLES, entries_of
from .matlab import Entry, MatlabFile
from .rounding import Rounding

_NO_LIMIT = 1e14
_DEFAULT_FLOORS = {"si": 1.37e6, "usc": 200.0}  # GasModels.jl's, for a negative least pressure


def read_matgas(text: str, place: str, source: str) -> Draft:
    file = MatlabFile(text, place)
    if "junction" not in file.tables:
        raise InputError(f"{place} has no table of junctions, so it is not a matgas file")
    if file.oddity is not None:
        raise file.oddity
    return _Importer(file, source).draft


def _kg_per_second(values: Entry) -> float:
    """In one MMscfd."""
    gravity = values.number("gas_specific_gravity", 0) or values.number("gas_molar_mass") / 0.02896
    if min(gravity, kelvin := values.number("temperature")) <= 0:
        raise InputError(f"{values.place}: its temperature and specific gravity must be above 0")
    return 0.02832e6 / 86_400 * 101_325 * gravity * 0.02896 / (8.314 * kelvin)


class _Importer:
    def __init__(self, file: MatlabFile, source: str) -> None:
        self.file, values = file, file.values
        if (system := SYSTEMS.get(values.text("units").casefold())) is None:
            raise values.refuse("units", f"must be 'si' or 'usc', not {values.text('units')!r}")
        if values.number("is_per_unit", 0) or values.number("per_unit", 0):
            raise InputError(f"{file.place}: per-unit data is not read; save the file in SI units")
        line = Measures().line
        self.bar, self.megawatt = (
            line(PRESSURE, system[0], "bar")[0],
            line(POWER, system[3], "MW")[0],
        )
        self.km, self.mm = line(LENGTH, system[1], "km")[0], line(LENGTH, system[2], "mm")[0]
        self.draft = Draft(values.text("name") or file.name or source, source, system[4])
        self.per_flow = 1.0
        self.labels: set[str] = set()
        self.rounding = Rounding()
        self._add_gas()
        self.nodes = self._nodes()
        for name in ("receipt", "delivery", "transfer"):
            self._add_nominations(name)
        self.supply = sum(float(node.get("max_supply") or 0) for node in self.nodes.values())
        for name in ("pipe", "ne_pipe", "resistor", "short_pipe", "loss_resistor"):
            self._add_pipes(name)
        for name in ("compressor", "ne_compressor"):
            self._add_compressors(name)
        for name in ("valve", "regulator"):
            self._add_valves(name)
        self.rounding.close(self.draft)
        others = [
            n
            for n, t in file.tables.items()
            if t.rows and n.removesuffix("_data") not in (*TITLES, "sources")
        ]
        self.draft.note("left out these tables", others)
        self.draft.note("left out these values", [name for name in values.cells if "." in name])

    def _add_gas(self) -> None:
        values, gas = self.file.values, self.draft.gas
        molar_mass = values.number("gas_molar_mass", 0) or 0.02896 * values.number(
            "gas_specific_gravity", 0
        )
        if not (speed := values.number("sound_speed", 0)):
            if molar_mass <= 0 or values.number("temperature") <= 0:
                raise InputError(
                    f"{values.place}: it needs a sound_speed, or a temperature and a gas_molar_mass"
                )
            speed = math.sqrt(
                abs(values.number("R", 8.314)) * values.number("temperature") / molar_mass
            )
            self.draft.note("with no sound_speed in the file, the gas is ideal, as in GasModels.jl")
        gas["sound_speed"] = f"{speed:.13g} m/s"
        if molar_mass:
            gas["molar_mass"] = f"{1e3 * molar_mass:.13g} g/mol"
        if self.draft.flow_unit == "MMscfd":
            self.per_flow = _kg_per_second(values)
            self.draft.flow_unit = "kg/s"
            self.draft.note(
                "turned MMscfd into kg/s at the file's temperature, as GasModels.jl does"
            )
        if ratio := values.number("specific_heat_capacity_ratio", 0):
            gas["heat_capacity_ratio"] = ratio

    def _entries(self, name: str) -> list[Entry]:
        entries, seen = entries_of(self.file, name), set()
        for entry in entries:
            if (key := entry.number("id")) in seen:
                raise InputError(f"{entry.place}: another {name} has the id {entry.text('id')}")
            seen.add(key)
        idle = [f"{name} {entry.text('id')}" for entry in entries if not entry.code("status", 1)]
        self.draft.note("left out, for a status of 0", idle)
        return [entry for entry in entries if entry.code("status", 1)]

    def _nodes(self) -> dict[float, Record]:
        entries, nodes = self._entries("junction"), dict[float, Record]()
        labels = [
            plain_name(e.text("pipeline_name")) if e.text("pipeline_name") else "" for e in entries
        ]
        uses = Counter([*labels, *(entry.text("id") for entry in entries)])
        for entry, label in zip(entries, labels, strict=True):
            node: Record = {
                "name": label if label and uses[label] == 1 else plain_name(entry.text("id"))
            }
            node["min_pressure"] = self.bar * self._floor(entry, "junction", "p_min")
            node["max_pressure"] = self.bar * entry.number("p_max")
            if entry.code("junction_type", 0):
                node["min_pressure"] = node["max_pressure"] = self.bar * entry.number("p_nominal")
                self.draft.note(
                    "a slack junction is held at its nominal pressure", [str(node["name"])]
                )
            north, east = entry.number("lat", 0), entry.number("lon", 0)
            if (north or east) and abs(north) <= 90 and abs(east) <= 360:
                node |= {"latitude": north, "longitude": east}
            if entry.number("elevation", 0):
                self.draft.note("left out elevations, so all pipes are level")
            nodes[entry.number("id")] = node
        self.draft.tables["nodes"] += nodes.values()
        self.idle = {e.number("id") for e in entries_of(self.file, "junction")} - set(nodes)
        return nodes

    def _floor(self, entry: Entry, name: str, column: str) -> float:
        floor = entry.number(column, None if name == "junction" else 0)
        if floor >= 0 or name.startswith("ne_"):
            return floor
        floor = _DEFAULT_FLOORS[self.file.values.text("units").casefold()]
        self.draft.note(
            f"a negative least pressure is {self.bar * floor:.3g} bar, as in GasModels.jl, in",
            [f"{name} {entry.text('id')}"],
        )
        return floor

    def _node(self, entry: Entry, column: str, name: str) -> Record | None:
        if (key := entry.number(column)) in self.idle:
            self.draft.note(
                "left out, for a junction with a status of 0", [f"{name} {entry.text('id')}"]
            )
        elif key not in self.nodes:
            raise InputError(f"{entry.place}: there is no junction {entry.text(column)}")
        return self.nodes.get(key)

    def _add_nominations(self, name: str) -> None:
        word, sign = ("injection", -1) if name == "receipt" else ("withdrawal", 1)
        for entry in self._entries(name):
            if (node := self._node(entry, "junction_id", name)) is None:
                continue
            ends = ("min", "max") if entry.code("is_dispatchable", 0) else ("nominal", "nominal")
            low, high = sorted(sign * self.per_flow * entry.number(f"{word}_{end}") for end in ends)
            self.rounding.add(node, entry.text(f"{word}_{ends[1]}"), max(high, -low))
            shares = {"min_demand": low, "demand": high} if high > 0 else {}
            shares |= {"min_supply": -high, "max_supply": -low} if low < 0 else {}
            for column, amount in shares.items():
                node[column] = float(node.get(column) or 0) + min(max(amount, 0.0), _NO_LIMIT)
            if entry.number("bid_price", 0) or entry.number("offer_price", 0):
                self.draft.note(
                    "left out bid and offer prices, which least-cost planning does not count"
                )
        for node in self.nodes.values() if name == "transfer" else ():
            if node.get("min_demand") == node.get("demand"):
                node.pop("min_demand", None)

    def _link(
        self, entry: Entry, name: str, is_one_way: bool
    ) -> tuple[Record, list[Record]] | None:
        """A link whose `flow_direction` is backward is turned round."""
        ends = [self._node(entry, column, name) for column in ("fr_junction", "to_junction")]
        label = f"{name.removeprefix('ne_').replace('_', ' ')} {entry.text('id')}"
        self.labels.add(label := f"new {label}" if label in self.labels else label)
        low = self.per_flow * entry.number("flow_min", -math.inf)
        high = self.per_flow * entry.number("flow_max", math.inf)
        direction = entry.code("flow_direction", 0, (-1, 0, 1))
        low = max(low, 0.0) if is_one_way or direction == 1 else low
        high = min(high, 0.0) if direction == -1 else high
        if ends[0] is None or ends[1] is None:
            return None
        nodes = [ends[0], ends[1]]
        if is_turned := low < 0 >= high:
            nodes, low, high = nodes[::-1], -high, -low
        if low > 0:
            self.draft.note("left out the least flow of", [label])
        if low < 0 and -low != high and min(-low, high) < self.supply:
            self.draft.note("took the wider of the two directions' flow limits for", [label])
        link: Record = {"name": label, "from": nodes[0]["name"], "to": nodes[1]["name"]}
        link |= {
            "existing": not name.startswith("ne_"),
            "one_way": low >= 0,
            "is_turned": is_turned,
        }
        link["max_flow"] = most if (most := max(-low, high, 0.0)) < _NO_LIMIT else None
        if not link["existing"]:
            link["capital_cost"] = entry.number("construction_cost")
        return link, nodes

    def _limit(self, link: Record, node: Record, low: float, high: float) -> None:
        """A link's pressure limits at one end. Those of an existing one go to its node."""
        floor, ceiling = float(node["min_pressure"] or 0), float(node["max_pressure"] or 0)
        low, high = self.bar * low, self.bar * high
        if link["existing"] and (low > floor or high < ceiling):
            node["min_pressure"], node["max_pressure"] = max(low, floor), min(high, ceiling)
            self.draft.note("gave their nodes the tighter pressure limits of", [str(link["name"])])
        elif not link["existing"]:
            if high < ceiling and "length" in link:
                link["max_pressure"] = high
            if low > floor or (high < ceiling and "length" not in link):
                self.draft.note(
                    "left out pressure limits, beyond those of their nodes, of the candidates",
                    [str(link["name"])],
                )

    def _add_pipes(self, name: str) -> None:
        for entry in self._entries(name):
            if not (found := self._link(entry, name, not entry.code("is_bidirectional", 1))):
                continue
            link, nodes = found
            if name in ("pipe", "ne_pipe"):
                link["diameter"], link["length"] = (
                    self.mm * entry.number("diameter"),
                    self.km * entry.number("length"),
                )
                link["friction"] = entry.number("friction_factor")
                limits = self._floor(entry, name, "p_min"), entry.number("p_max", math.inf)
                for node in nodes:
                    self._limit(link, node, *limits)
            elif name == "resistor":
                self.draft.note(
                    "GasModels.jl gives resistors a far larger loss, at the standard density"
                )
                link |= as_pipe(
                    self.draft, link, self.mm * entry.number("diameter"), entry.number("drag")
                )
            else:
                link["kind"] = "short pipe"
                self.draft.note(
                    "left out the fixed pressure loss of",
                    [str(link["name"])] * (name == "loss_resistor"),
                )
            self.draft.tables["pipes"].append(link)

    def _add_compressors(self, name: str) -> None:
        for entry in self._entries(name):
            kind = entry.code("directionality", 0, (0, 1, 2))
            if not (found := self._link(entry, name, kind == 1)):
                continue
            link, nodes = found
            for node, end in zip(
                nodes[::-1] if link["is_turned"] else nodes, ("inlet", "outlet"), strict=True
            ):
                self._limit(
                    link,
                    node,
                    self._floor(entry, name, f"{end}_p_min"),
                    entry.number(f"{end}_p_max", math.inf),
                )
            low, high = entry.number("c_ratio_min"), entry.number("c_ratio_max")
            self.draft.note("raised the least ratio to 1 for", [str(link["name"])] * (low < 1))
            link["min_ratio"], link["max_ratio"] = max(low, 1.0), high
            if kind == 2 and link["is_turned"]:
                link["min_ratio"] = link["max_ratio"] = 1.0
            elif kind == 2 and not link["one_way"]:
                link |= {"one_way": True, "bypass": True}
                self.draft.note(
                    "the bypass lets gas forward too, at a ratio of 1, in",
                    [str(link["name"])] * (low > 1),
                )
            if (power := entry.number("power_max", math.inf)) < _NO_LIMIT:
                link |= {"max_power": self.megawatt * power, "efficiency": 1.0}
                self.draft.note(
                    "power is worked out from the sound speed, where GasModels.jl uses the "
                    "temperature and the specific gravity"
                )
            if entry.number("operating_cost", 0):
                self.draft.note(
                    "left out the compressors' operating costs, which least-cost planning "
                    "does not count"
                )
            self.draft.tables["compressors"].append(link)

    def _add_valves(self, name: str) -> None:
        for entry in self._entries(name):
            if not (found := self._link(entry, name, not entry.code("is_bidirectional", 1))):
                continue
            link = found[0] | {"kind": name}
            if name == "regulator" and link["is_turned"]:
                link["kind"] = "valve"
            elif name == "regulator":
                link["min_ratio"], link["max_ratio"] = (
                    entry.number(f"reduction_factor_{end}") for end in ("min", "max")
                )
                link |= {"bypass": not link["one_way"], "one_way": True}
            self.draft.tables["valves"].append(link)
