"""GasLib's XML: a network, and the first nomination of a scenario file."""

from __future__ import annotations

import math
import statistics
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from ....errors import InputError
from ..reading import measures
from .draft import Draft, Record, as_pipe, plain_name
from .rounding import Rounding

_FLOW_UNIT = "1000 Nm3/h"
_WANTED = {measures.FLOW: _FLOW_UNIT, measures.PRESSURE: "bar", measures.LENGTH: "mm"}
_SPELLINGS = {"m_cube": " Nm3", "_per_": "/"}
_GAS = {
    "gasTemperature": (measures.TEMPERATURE, "K"),
    "normDensity": (measures.DENSITY, "kg/Nm3"),
    "molarMass": (measures.MOLAR_MASS, "g/mol"),
    "calorificValue": (measures.HEAT, "MJ/Nm3"),
    "pseudocriticalPressure": (measures.PRESSURE, "bar"),
    "pseudocriticalTemperature": (measures.TEMPERATURE, "K"),
}
_LOSSES = ("pressureLoss", "pressureLossIn", "pressureLossOut", "dragFactorIn", "dragFactorOut")
_GAS_CONSTANT, _HIGHEST_RATIO = 8314.462618, 1000.0


def parse(raw: bytes, place: str, root: str) -> Element:
    try:
        tree: Element = ElementTree.fromstring(raw)
    except (ParseError, DefusedXmlException, LookupError, ValueError) as error:
        raise InputError(f"{place} is not plain XML: {error}") from None
    for element in tree.iter():
        element.tag = element.tag.rpartition("}")[2]
    if tree.tag != root:
        raise InputError(f"{place} holds a <{tree.tag}>, where GasLib has a <{root}>")
    return tree


class GasLib:
    def __init__(
        self, network: Element, nomination: Element, places: tuple[str, str], source: str
    ) -> None:
        self.place, self.measures = places[0], measures.Measures()
        self.draft = Draft(
            network.findtext("information/title", "").strip() or source, source, _FLOW_UNIT
        )
        self.nodes: dict[str, Record] = {}
        self.rounding = Rounding()
        for element in network.iterfind("nodes/*"):
            self._add_node(element)
        self.place = places[1]
        self._nominate(nomination)
        self.place = places[0]
        self._add_gas(network.findall("nodes/source"))
        for element in network.iterfind("connections/*"):
            self._add_link(element)
        self.rounding.close(self.draft)

    def _fault(self, element: Element, cause: str) -> InputError:
        return InputError(f"{self.place}, {element.tag} {element.get('id', '')!r}: {cause}")

    def _number(self, owner: Element, name: str, text: str | None) -> float:
        try:
            if not math.isfinite(value := float(text or "")):
                raise ValueError
        except ValueError:
            raise self._fault(owner, f"{name} is {text!r}, which is not a number") from None
        return value

    def _value(self, owner: Element, child: Element, kind: str, wanted: str = "") -> float:
        value = self._number(owner, child.tag, child.get("value"))
        if not kind:
            return value
        unit = child.get("unit", "")
        for spelt, plain in _SPELLINGS.items():
            unit = unit.replace(spelt, plain)
        try:
            if kind == measures.TEMPERATURE:
                return float(self.measures.read(kind, f"{value:f} {unit}").magnitude)
            times, plus = self.measures.line(kind, unit.strip(), wanted or _WANTED[kind])
        except ValueError as error:
            raise self._fault(owner, f"{child.tag}: {error}") from None
        return times * value + plus

    def _get(
        self,
        owner: Element,
        name: str,
        kind: str = "",
        blank: float | None = None,
        wanted: str = "",
    ) -> float:
        if (child := owner.find(name)) is not None:
            return self._value(owner, child, kind, wanted)
        if blank is None:
            raise self._fault(owner, f"it has no <{name}>")
        return blank

    def _add_node(self, element: Element) -> None:
        if not (key := element.get("id", "")) or key in self.nodes:
            raise self._fault(element, "each node needs an id of its own")
        node: Record = {"name": plain_name(key)}
        node["min_pressure"] = self._get(element, "pressureMin", measures.PRESSURE, 0.0)
        node["max_pressure"] = self._get(element, "pressureMax", measures.PRESSURE)
        for names, titles in (
            (("latitude", "longitude"), ("geoWGS84Lat", "geoWGS84Long")),
            ("xy", "xy"),
        ):
            if all(element.get(title) for title in titles):
                node |= {
                    n: self._number(element, t, element.get(t))
                    for n, t in zip(names, titles, strict=True)
                }
                break
        if self._get(element, "height", blank=0.0):
            self.draft.note("left out heights, so all pipes are level")
        self.nodes[key] = node
        self.draft.tables["nodes"].append(node)

    def _nominate(self, nomination: Element) -> None:
        if not (scenarios := nomination.findall("scenario")):
            raise InputError(f"{self.place} has no <scenario>")
        self.draft.note(
            "left out all scenarios but the first", [s.get("id", "") for s in scenarios[1:]]
        )
        self.draft.note(
            "left out these parts of the scenario", [e.tag for e in scenarios[0] if e.tag != "node"]
        )
        for element in scenarios[0].iterfind("node"):
            if (node := self.nodes.get(element.get("id", ""))) is None:
                raise self._fault(element, "the network has no such node")
            low, high = self._bounds(element, "pressure")
            self._narrow(node, low, high)
            low, high = self._bounds(element, "flow")
            if high == math.inf or element.get("type") not in ("entry", "exit"):
                raise self._fault(
                    element, 'it needs a type, "entry" or "exit", and an upper bound on its flow'
                )
            texts = [child.get("value", "") for child in element.iterfind("flow")]
            self.rounding.add(node, max(texts, key=float), high)
            if element.get("type") == "entry":
                low, high = -high, -low
            if low < 0:
                node |= {"min_supply": max(-high, 0.0), "max_supply": -low}
            if high > 0:
                node |= {"demand": high, "min_demand": max(low, 0.0) if low < high else None}
            self.draft.note(
                "left out these parts of the scenario",
                [e.tag for e in element if e.tag not in ("pressure", "flow")],
            )

    def _bounds(self, element: Element, kind: str) -> tuple[float, float]:
        values = {
            child.get("bound"): self._value(element, child, kind)
            for child in element.iterfind(kind)
        }
        return values.get("lower", values.get("both", 0.0)), values.get(
            "upper", values.get("both", math.inf)
        )

    @staticmethod
    def _narrow(node: Record, low: float, high: float) -> None:
        node["min_pressure"] = max(float(node["min_pressure"] or 0), low)
        node["max_pressure"] = min(float(node["max_pressure"] or 0), high)

    def _add_gas(self, sources: list[Element]) -> None:
        """One gas for all, with Papay's compressibility at the mean of the pressure limits."""
        if not sources:
            raise InputError(f"{self.place} has no <source>")
        each = {
            name: [self._get(s, name, kind, wanted=unit) for s in sources]
            for name, (kind, unit) in _GAS.items()
        }
        if min(map(min, each.values())) <= 0:
            raise InputError(f"{self.place}: a source's gas has a property that is not above 0")
        if any(max(values) > min(values) for values in each.values()):
            self.draft.note(
                "the sources' gases differ; the case has one gas, with their mean properties"
            )
        mean = {name: statistics.fmean(values) for name, values in each.items()}
        pressure = statistics.fmean(
            float(n[end] or 0)
            for n in self.nodes.values()
            for end in ("min_pressure", "max_pressure")
        )
        p, t = (
            pressure / mean["pseudocriticalPressure"],
            mean["gasTemperature"] / mean["pseudocriticalTemperature"],
        )
        z = 1 - 3.52 * p * math.exp(-2.26 * t) + 0.274 * p * p * math.exp(-1.878 * t)
        speed = math.sqrt(abs(z) * _GAS_CONSTANT * mean["gasTemperature"] / mean["molarMass"])
        self.draft.note(
            f"the gas is at {mean['gasTemperature']:.5g} K throughout, with a compressibility of "
            f"{z:.3f}, which is Papay's at {pressure:.3g} bar"
        )
        self.draft.gas = {
            "sound_speed": f"{speed:.6g} m/s",
            "standard_density": f"{mean['normDensity']:.6g} kg/Nm3",
            "calorific_value": f"{mean['calorificValue']:.6g} MJ/Nm3",
        }

    def _add_link(self, element: Element) -> None:
        name, draft, kind = plain_name(element.get("id", "")), self.draft, element.tag
        if not all(element.get(end) in self.nodes for end in ("from", "to")):
            raise self._fault(element, "one of its ends is not a node")
        ends = [self.nodes[element.get(end, "")] for end in ("from", "to")]
        low, high = (
            self._get(element, "flowMin", measures.FLOW, -math.inf),
            self._get(element, "flowMax", measures.FLOW, math.inf),
        )
        is_station = kind in ("compressorStation", "controlValve")
        if low < 0 >= high and not is_station:
            ends, low, high = ends[::-1], -high, -low
        draft.note("left out the least flow of", [name] * (low > 0))
        draft.note(
            "took the wider of the two directions' flow limits for",
            [name] * (low < 0 and -low != high),
        )
        draft.note(
            "left out the fixed pressure losses, and stations' inner resistors, of",
            [name] * any(self._get(element, loss, blank=0.0) for loss in _LOSSES),
        )
        draft.note(
            "left out the limits on the pressure difference across",
            [name] * any(e.tag.startswith("pressureDifferential") for e in element),
        )
        link: Record = {
            "name": name,
            "from": ends[0]["name"],
            "to": ends[1]["name"],
            "existing": True,
        }
        link |= {"one_way": low >= 0 or is_station, "max_flow": max(-low, high)}
        table = "valves" if kind in ("valve", "controlValve") else "pipes"
        if is_station:
            link["bypass"] = element.get("internalBypassRequired", "1") in ("1", "true")
            draft.note(
                "the bypass lets gas back too in", [name] * bool(link["bypass"] and low >= 0)
            )
            link["min_inlet"] = inlet = self._get(element, "pressureInMin", measures.PRESSURE, 0.0)
            link["max_outlet"] = outlet = self._get(
                element, "pressureOutMax", measures.PRESSURE, float(ends[1]["max_pressure"] or 0)
            )
            if kind == "compressorStation":
                table, link["can_close"] = "compressors", True
                link["max_ratio"] = max(outlet / max(inlet, outlet / _HIGHEST_RATIO, 1e-9), 1.0)
                draft.note(
                    "left out the machines and drives of a .cs file: "
                    "only its inlet and outlet pressures limit",
                    [name],
                )
            else:
                link["kind"] = "regulator"
        elif kind == "pipe":
            link["length"] = self._get(element, "length", measures.LENGTH, wanted="km")
            link |= {
                title: self._get(element, title, measures.LENGTH)
                for title in ("diameter", "roughness")
            }
            for node in ends:
                self._narrow(
                    node,
                    self._get(element, "pressureMin", measures.PRESSURE, 0.0),
                    self._get(element, "pressureMax", measures.PRESSURE, math.inf),
                )
        elif kind == "resistor" and element.find("dragFactor") is not None:
            link |= as_pipe(
                draft,
                link,
                self._get(element, "diameter", measures.LENGTH),
                self._get(element, "dragFactor"),
            )
        elif kind in ("resistor", "shortPipe", "valve"):
            link["kind"] = "valve" if kind == "valve" else "short pipe"
        else:
            raise self._fault(element, "this kind of connection is not known")
        draft.tables[table].append(link)
