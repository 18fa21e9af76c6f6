"""Kinetics and equilibria."""

import math

import numpy as np
import pyomo.environ as pyo

from .model import (
    BINARY,
    CONCENTRATION,
    FRACTION,
    GAS_CONSTANT,
    PRESSURE,
    TIME,
    VOLUME,
    Model,
    Range,
    up_to,
    whole,
)


class Arrhenius(Model):
    """A stirred tank with A -> B -> C, where B sells. Above a temperature it needs a jacket."""

    def draw(self):
        time, strength = self.unit(TIME), self.unit(CONCENTRATION)
        self.stay, self.feed = self.about(600, 3) * time, self.about(2000) * strength
        self.energies = self.about(7e4, 1.3), self.about(1.1e5, 1.3)
        self.factors = [
            self.about(rate, 2) / self.stay * math.exp(energy / (GAS_CONSTANT * 350))
            for rate, energy in zip((1.5, 0.1), self.energies, strict=True)
        ]
        self.unjacketed = self.random.uniform(330, 355)
        self.costs = self.prices(6e4, 4e4, 3e3, 1e6 / self.feed)
        self.design = {"tanks": whole(1, 3), "jacket": BINARY}
        self.controls = {"T": Range(300, self.random.uniform(380, 420))}
        self.states = {"a": up_to(self.feed), "b": up_to(self.feed)}

    def write(self, sheet, v, s):
        first, second = (
            factor * pyo.exp(-energy / (GAS_CONSTANT * v.T))
            for factor, energy in zip(self.factors, self.energies, strict=True)
        )
        stay = self.stay * v.tanks
        sheet.equal("reactant", (self.feed - v.a) / stay, first * v.a)
        sheet.equal("product", v.b / stay, first * v.a - second * v.b)
        sheet.at_most("hot", v.T, self.unjacketed + sheet.big(100) * v.jacket)
        sheet.at_most("purity", 0.35 * self.feed * s.load, v.b)
        tank, jacket, steam, sales = self.costs
        return [tank * v.tanks, jacket * v.jacket, steam * (v.T - 300), -sales * s.price * v.b]

    def follow(self, v, s):
        first, second = (
            self.stay * v.tanks * factor * np.exp(-energy / GAS_CONSTANT / v.T)
            for factor, energy in zip(self.factors, self.energies, strict=True)
        )
        v.a = self.feed / (1 + first)
        v.b = first * v.a / (1 + second)
        tank, jacket, steam, sales = self.costs
        cost = tank * v.tanks + jacket * v.jacket + steam * (v.T - 300) - sales * s.price * v.b
        return [(v.T <= self.unjacketed) | (v.jacket == 1), v.b >= 0.35 * self.feed * s.load], cost


class MichaelisMenten(Model):
    """An enzyme reactor, perhaps inhibited by its substrate, which may leave only to a polisher."""

    def draw(self):
        time, strength, volume = self.unit(TIME), self.unit(CONCENTRATION), self.unit(VOLUME)
        self.feed, self.vessel = self.about(5, 5) * strength, self.about(2) * volume
        self.half = self.about(0.05, 4) * self.feed
        self.inhibition = self.random.choice([0, self.about(3) / self.feed])
        self.fastest = self.about(1e-3, 3) * self.feed / time
        flow = self.fastest * self.vessel / self.feed
        self.demand, self.permit = 0.6 * flow, self.about(0.1, 2) * self.feed
        self.costs = self.prices(8e4, 3e4, 4e5 / flow / self.feed, 1e5 / flow)
        self.design = {"vessels": whole(1, 4), "polisher": BINARY}
        self.controls = {"left": Range(0, 0.8 * self.feed)}
        self.states = {"rate": up_to(self.fastest), "flow": up_to(20 * flow)}

    def write(self, sheet, v, s):
        sites = self.half + v.left + self.inhibition * v.left**2
        sheet.equal("kinetics", v.rate, self.fastest * v.left / sites)
        sheet.equal("balance", v.flow * (self.feed - v.left), self.vessel * v.vessels * v.rate)
        sheet.at_most("permit", v.left - sheet.big(self.feed) * v.polisher, self.permit)
        sheet.at_most("demand", self.demand * s.load, v.flow)
        vessel, polisher, sales, feed = self.costs
        sold = sales * s.price * v.flow * (self.feed - v.left)
        return [vessel * v.vessels**0.8, polisher * v.polisher, -sold, feed * v.flow]

    def follow(self, v, s):
        v.rate = self.fastest * v.left / (self.half + v.left * (1 + self.inhibition * v.left))
        made = self.vessel * v.vessels * v.rate
        v.flow = made / (self.feed - v.left)
        vessel, polisher, sales, feed = self.costs
        cost = vessel * v.vessels**0.8 + polisher * v.polisher + feed * v.flow
        conditions = [(v.left <= self.permit) | (v.polisher == 1), v.flow >= self.demand * s.load]
        return conditions, cost - sales * s.price * made


class Langmuir(Model):
    """Two gases compete for a catalyst. A high pressure needs both a shell and a compressor."""

    def draw(self):
        pressure, time = self.unit(PRESSURE), self.unit(TIME)
        self.top = self.about(2e6, 2) * pressure
        self.affinities = self.about(8, 3) / self.top, self.about(4, 3) / self.top
        self.turnover, self.rating = self.about(2e-3, 10) / time, self.about(0.4) * self.top
        self.costs = self.prices(1e5, 4e4, 3e4, 2e5 / self.top, 3e6 / self.turnover)
        self.design = {"beds": whole(1, 3), "shell": BINARY, "compressor": BINARY}
        self.controls = {"pa": Range(0, self.top), "pb": Range(0, self.top)}
        self.states = {"rate": up_to(self.turnover / 4)}

    def write(self, sheet, v, s):
        ka, kb = self.affinities
        driving = self.turnover * ka * kb * v.pa * v.pb
        sheet.equal("kinetics", v.rate, driving / (1 + ka * v.pa + kb * v.pb) ** 2)
        for part in ("shell", "compressor"):
            room = sheet.big(2 * self.top) * getattr(v, part)
            sheet.at_most(f"{part}_rating", v.pa + v.pb, self.rating + room)
        sheet.at_most("demand", 0.15 * self.turnover * s.load, v.beds * v.rate)
        bed, shell, compressor, gas, sales = self.costs
        capital = [bed * v.beds, shell * v.shell, compressor * v.compressor]
        return [*capital, gas * (v.pa + 2 * v.pb), -sales * s.price * v.beds * v.rate]

    def follow(self, v, s):
        a, b = self.affinities[0] * v.pa, self.affinities[1] * v.pb
        v.rate = self.turnover * (a / (1 + a + b)) * (b / (1 + a + b))
        bed, shell, compressor, gas, sales = self.costs
        cost = v.beds * (bed - sales * s.price * v.rate) + gas * (v.pa + 2 * v.pb)
        safe = (v.pa + v.pb <= self.rating) | (v.shell + v.compressor == 2)
        enough = v.beds * v.rate >= 0.15 * self.turnover * s.load
        return [safe, enough], cost + shell * v.shell + compressor * v.compressor


class Equilibrium(Model):
    """A <-> 2 B with van 't Hoff's constant, in pressure units. Pressure raises the throughput."""

    def draw(self):
        pressure, self.full = self.unit(PRESSURE), self.unit(FRACTION)
        self.top, self.slope = self.about(2e6, 2) * pressure, self.about(1e5, 1.3) / GAS_CONSTANT
        self.intercept = math.log(self.top) + self.slope / self.about(780, 1.05)
        self.logarithmic = self.random.random() < 0.5
        self.steel = self.random.uniform(720, 820)
        self.costs = self.prices(2e5, 4e3, 6e5 / self.top, 2e6 / self.full / self.top**0.5)
        self.design = {"alloy": BINARY}
        self.controls = {"T": Range(600, 900), "P": Range(0.05 * self.top, self.top)}
        low, high = (math.exp(self.intercept - self.slope / T) for T in (595, 905))
        self.states = {"K": up_to(high, low=low), "x": Range(0, self.full)}

    def write(self, sheet, v, s):
        if self.logarithmic:
            sheet.equal("van_t_hoff", pyo.log(v.K), self.intercept - self.slope / v.T)
        else:
            sheet.equal("van_t_hoff", v.K, math.exp(self.intercept) * pyo.exp(-self.slope / v.T))
        sheet.equal("mass_action", 4 * v.x**2 * v.P, v.K * (self.full**2 - v.x**2))
        sheet.at_most("creep", v.T, self.steel + sheet.big(200) * v.alloy)
        sheet.at_most("conversion", 0.5 * self.full * s.load, v.x)
        alloy, fuel, work, sales = self.costs
        sold = sales * s.price * v.x * pyo.sqrt(v.P)
        return [alloy * v.alloy, fuel * (v.T - 600), work * v.P, -sold]

    def follow(self, v, s):
        v.K = np.exp(self.intercept - self.slope / v.T)
        v.x = self.full / np.sqrt(1 + 4 * v.P / v.K)
        alloy, fuel, work, sales = self.costs
        cost = alloy * v.alloy + fuel * (v.T - 600) + work * v.P - sales * s.price * v.x * v.P**0.5
        return [(v.T <= self.steel) | (v.alloy == 1), v.x >= 0.5 * self.full * s.load], cost


FAMILIES = (Arrhenius, MichaelisMenten, Langmuir, Equilibrium)
