"""Pipes, pumps and compressors."""

import math

import numpy as np

from .model import BINARY, FLOW, LENGTH, POWER, PRESSURE, Model, Range, greatest, up_to, whole


class HazenWilliams(Model):
    """A water main of stepped diameter, whose head loss is limited unless it has a booster."""

    def draw(self):
        bore, flow, head = self.unit(LENGTH), self.unit(FLOW), self.unit(LENGTH)
        self.smallest, self.step = self.about(0.15, 1.2) * bore, self.about(0.1, 2) * bore
        resistance = 10.67 * self.about(1500) / self.about(120, 1.2) ** 1.852
        self.resistance = resistance * head * bore**4.87 / flow**1.852
        most = self.about(0.06) * flow
        worst = 1.01 * self.resistance * most**1.852 / self.smallest**4.87
        self.demand, self.gravity = 0.3 * most, self.about(4, 3) * head
        self.costs = self.prices(3e4, 2e4, 8e4 / flow / head, 2e6 / flow)
        self.design = {"size": whole(0, self.random.randint(1, 3)), "booster": BINARY}
        self.controls = {"q": Range(0, most)}
        self.states = {"h": up_to(worst)}

    def write(self, sheet, v, s):
        diameter = self.smallest + self.step * v.size
        sheet.equal("loss", v.h, self.resistance * v.q**1.852 / diameter**4.87)
        sheet.at_most("head", v.h, self.gravity + sheet.big(self.states["h"].high) * v.booster)
        sheet.at_most("demand", self.demand * s.load, v.q)
        pipe, booster, energy, water = self.costs
        return [pipe * v.size, booster * v.booster, energy * s.price * v.q * v.h, -water * v.q]

    def follow(self, v, s):
        v.h = self.resistance * v.q**1.852 * (self.smallest + self.step * v.size) ** -4.87
        pipe, booster, energy, water = self.costs
        cost = pipe * v.size + booster * v.booster + v.q * (energy * s.price * v.h - water)
        return [(v.h <= self.gravity) | (v.booster == 1), v.q >= self.demand * s.load], cost


class DarcyWeisbach(Model):
    """A rough old pipe, and a smooth new one beside it. The pump overcomes the greater loss."""

    def draw(self):
        bore, flow, pressure = self.unit(LENGTH), self.unit(FLOW), self.unit(PRESSURE)
        factor = 8 * 1000 * self.about(2000) / math.pi**2 * pressure
        self.rough = factor * self.about(0.025) / self.about(0.25, 1.1) ** 5 / flow**2
        blasius = 0.316 * (math.pi * 1e-6 / 4) ** 0.25
        self.smooth = factor * blasius * bore**4.75 / flow**1.75
        self.smallest, self.step = self.about(0.12, 1.2) * bore, 0.06 * bore
        self.demand = self.about(0.1) * flow
        self.rating = self.rough * self.demand**2 * self.about(1.2)
        self.costs = self.prices(2e4, 8e3, 1.2 / flow / pressure)
        self.design = {"laid": BINARY, "size": whole(0, 2)}
        self.controls = {"new": Range(0, self.demand)}
        self.states = {"old": up_to(1.4 * self.demand), "dp": Range(0, self.rating)}

    def write(self, sheet, v, s):
        smooth = self.smooth * v.new**1.75 / (self.smallest + self.step * v.size) ** 4.75
        sheet.equal("split", v.old + v.new, self.demand * s.load)
        sheet.equal("pump", v.dp, greatest(self.rough * v.old**2, smooth))
        sheet.at_most("link", v.new, sheet.big(self.demand) * v.laid)
        trench, pipe, energy = self.costs
        return [trench * v.laid, pipe * v.size, energy * s.price * self.demand * s.load * v.dp]

    def follow(self, v, s):
        total, diameter = self.demand * s.load, self.smallest + self.step * v.size
        v.old = total - v.new
        v.dp = np.maximum(self.rough * v.old * v.old, self.smooth * v.new**1.75 / diameter**4.75)
        trench, pipe, energy = self.costs
        cost = trench * v.laid + pipe * v.size + energy * s.price * total * v.dp
        return [(v.new == 0) | (v.laid == 1)], cost


class Weymouth(Model):
    """A gas line with loops and a compressor, in squared pressures."""

    def draw(self):
        pressure, flow, power = self.unit(PRESSURE), self.unit(FLOW), self.unit(POWER)
        self.inlet, most = self.about(5e6, 1.2) * pressure, self.about(120) * flow
        self.drop = self.about(2.5) * (self.inlet / most) ** 2
        self.work, self.demand = self.about(4.5e5, 1.1) * power / flow, 0.35 * most
        self.costs = self.prices(6e6, 2e6, 0.6 / power, 2e5 / flow)
        self.design = {"loops": whole(0, 2), "station": BINARY}
        self.controls = {"q": Range(0, most), "discharge": Range(self.inlet, 1.7 * self.inlet)}
        self.states = {
            "outlet": up_to(1.8 * self.inlet, low=self.about(0.65, 1.2) * self.inlet),
            "power": up_to(0.2 * self.work * most),
        }

    def write(self, sheet, v, s):
        friction = self.drop * v.q**2 / (1 + 0.4 * v.loops) ** 2
        sheet.equal("weymouth", v.discharge**2 - v.outlet**2, friction)
        sheet.equal("shaft", v.power, self.work * v.q * ((v.discharge / self.inlet) ** 0.23 - 1))
        sheet.at_most("boost", v.discharge, self.inlet + sheet.big(self.inlet) * v.station)
        sheet.at_most("demand", self.demand * s.load, v.q)
        loop, station, fuel, gas = self.costs
        return [loop * v.loops, station * v.station, fuel * v.power, -gas * s.price * v.q]

    def follow(self, v, s):
        v.outlet = np.sqrt(v.discharge**2 - self.drop * (v.q / (1 + 0.4 * v.loops)) ** 2)
        v.power = self.work * v.q * np.expm1(0.23 * np.log(v.discharge / self.inlet))
        loop, station, fuel, gas = self.costs
        cost = loop * v.loops + station * v.station + fuel * v.power - gas * s.price * v.q
        return [(v.discharge == self.inlet) | (v.station == 1), v.q >= self.demand * s.load], cost


class Pumps(Model):
    """Parallel pumps of variable speed in rpm, of which a whole number run."""

    def draw(self):
        pressure, flow, power = self.unit(PRESSURE), self.unit(FLOW), self.unit(POWER)
        shutoff, rated = self.about(8e5) * pressure, self.about(0.05) * flow
        self.rise, self.droop = shutoff / 2900**2, 0.3 * shutoff / rated**2
        self.static, self.system = self.about(0.3) * shutoff, self.about(0.03) * shutoff / rated**2
        self.demand, self.hydraulic = self.about(1.2) * rated, power / flow / pressure / 0.75
        full = self.hydraulic * shutoff * rated
        self.windage = 0.15 * full / 2900**3
        self.costs = self.prices(1e4, 0.7 / power, 7e5 / flow)
        self.design = {"installed": whole(1, 3)}
        self.controls = {"running": whole(1, 3), "speed": Range(1200, 2900)}
        self.states = {"q": up_to(5 * rated), "dp": up_to(shutoff), "power": up_to(6 * full)}

    def write(self, sheet, v, s):
        sheet.equal("curve", v.dp, self.rise * v.speed**2 - self.droop * (v.q / v.running) ** 2)
        sheet.equal("system", v.dp, self.static + self.system * v.q**2)
        losses = self.windage * v.running * v.speed**3
        sheet.equal("shaft", v.power, self.hydraulic * v.q * v.dp + losses)
        sheet.at_most("fleet", v.running - v.installed, 0)
        sheet.at_most("demand", self.demand * s.load, v.q)
        pump, energy, water = self.costs
        return [pump * v.installed, energy * s.price * v.power, -water * v.q]

    def follow(self, v, s):
        spare = self.rise * v.speed**2 - self.static
        v.q = np.sqrt(spare / (self.system + self.droop / v.running**2))
        v.dp = self.static + self.system * v.q**2
        v.power = self.hydraulic * v.q * v.dp + self.windage * v.running * v.speed**3
        pump, energy, water = self.costs
        cost = pump * v.installed + energy * s.price * v.power - water * v.q
        return [v.running <= v.installed, v.q >= self.demand * s.load], cost


FAMILIES = (HazenWilliams, DarcyWeisbach, Weymouth, Pumps)
