"""Cost laws, markets, blending and dispatch."""

import numpy as np
import pyomo.environ as pyo

from .model import BINARY, FRACTION, MASS, POWER, TIME, Model, Range, greatest, least, up_to, whole


class SixTenths(Model):
    """Two plants with economies of scale, and purchases without a bound."""

    firm = False

    def draw(self):
        self.demand = self.about(10, 10) * self.unit(MASS) / self.unit(TIME)
        self.powers = 0.6, self.random.uniform(0.5, 0.9)
        scales = [2e7 / self.demand**power for power in self.powers]
        self.costs = self.prices(2e6, 2e6, *scales, 4e7 / self.demand)
        self.design = {"north": BINARY, "south": BINARY}
        self.controls = {name: Range(0, self.about(0.8) * self.demand) for name in ("a", "b")}
        self.states = {"bought": Range(0, 1.3 * self.demand, loose="high", unbounded=True)}

    def write(self, sheet, v, s):
        sheet.at_most("north_link", v.a, sheet.big(1.2 * self.demand) * v.north)
        sheet.at_most("south_link", v.b, sheet.big(1.2 * self.demand) * v.south)
        sheet.at_most("demand", self.demand * s.load, v.a + v.b + v.bought)
        north, south, a, b, market = self.costs
        plants = [a * v.a ** self.powers[0], b * v.b ** self.powers[1]]
        return [north * v.north, south * v.south, *plants, market * s.price * v.bought]

    def follow(self, v, s):
        v.bought = np.maximum(self.demand * s.load - v.a - v.b, 0)
        north, south, a, b, market = self.costs
        cost = north * v.north + a * v.a ** self.powers[0] + market * s.price * v.bought
        cost = cost + south * v.south + b * v.b ** self.powers[1]
        return [(v.a == 0) | (v.north == 1), (v.b == 0) | (v.south == 1)], cost


class Logistic(Model):
    """Sales respond to advertising by a logistic curve, which may be steep, and fall with price."""

    firm = False

    def draw(self):
        self.budget = self.about(2e6, 3) * self.money
        self.steepness = self.about(25, 4) / self.budget
        self.middle, self.market = self.about(0.4) * self.budget, self.about(1e6, 10)
        self.usual = self.about(8) * self.budget / self.market
        self.costs = self.prices(*(share * self.budget / self.money for share in (0.2, 0.3)))
        self.design = {"launch": BINARY, "lines": whole(1, 3)}
        self.controls = {
            "spend": Range(0, self.budget),
            "ask": Range(self.usual / 2, 3 * self.usual),
        }
        self.states = {"sales": up_to(self.market)}

    def write(self, sheet, v, s):
        aware = 1 / (1 + pyo.exp(-self.steepness * (v.spend - self.middle * s.price)))
        sheet.equal(
            "response", v.sales, self.market * s.load * aware * pyo.exp(-v.ask / self.usual)
        )
        sheet.at_most("campaign", v.spend, sheet.big(self.budget) * v.launch)
        sheet.at_most("output", v.sales, 0.15 * self.market * v.lines)
        launch, line = self.costs
        margin = v.sales * (v.ask - 0.2 * self.usual) / self.money
        return [launch * v.launch, line * v.lines, v.spend / self.money, -margin]

    def follow(self, v, s):
        exponent = np.logaddexp(0, self.steepness * (self.middle * s.price - v.spend))
        v.sales = self.market * s.load * np.exp(-exponent - v.ask / self.usual)
        launch, line = self.costs
        net = (v.spend - v.sales * (v.ask - 0.2 * self.usual)) / self.money
        conditions = [(v.spend == 0) | (v.launch == 1), v.sales <= 0.15 * self.market * v.lines]
        return conditions, launch * v.launch + line * v.lines + net


class Blending(Model):
    """A sour and a sweet stream, whose blend's sulphur has a guarded divisor."""

    def draw(self):
        self.most, share = self.about(1e5, 10) * self.unit(MASS), self.unit(FRACTION)
        self.guard = self.random.choice([1e-6, 1e-9, 1e-12]) * min(1, self.most)
        self.sulphur = self.about(0.03) * share, self.about(0.004) * share
        self.limit = self.about(0.012) * share
        self.demand = self.random.choice([0, 0.5]) * self.most
        each = [price / self.most for price in (2e6, 6e6, 7e6, 5e7 / share)]
        self.costs = self.prices(4e5, 3e5, 2e6, *each)
        self.design = dict.fromkeys(("sour_line", "sweet_line", "treater"), BINARY)
        self.controls = dict.fromkeys(("sour", "sweet"), Range(0, self.most, guarded=True))
        self.states = {"quality": up_to(self.sulphur[0])}

    def write(self, sheet, v, s):
        carried, total = self.sulphur[0] * v.sour + self.sulphur[1] * v.sweet, v.sour + v.sweet
        sheet.equal("blend", v.quality, carried / (total + self.guard))
        sheet.at_most("spec", v.quality, self.limit + sheet.big(self.sulphur[0]) * v.treater)
        sheet.at_most("sour_link", v.sour, sheet.big(self.most) * v.sour_line)
        sheet.at_most("sweet_link", v.sweet, sheet.big(self.most) * v.sweet_line)
        sheet.at_most("demand", self.demand * s.load, total)
        first, second, treater, sour, sweet, sales, discount = self.costs
        capital = [first * v.sour_line, second * v.sweet_line, treater * v.treater]
        trade = [sour * v.sour, sweet * v.sweet, -sales * s.price * total]
        return [*capital, *trade, discount * v.quality * total]

    def follow(self, v, s):
        total = v.sour + v.sweet
        v.quality = (self.sulphur[0] * v.sour + self.sulphur[1] * v.sweet) / (total + self.guard)
        first, second, treater, sour, sweet, sales, discount = self.costs
        cost = first * v.sour_line + second * v.sweet_line + treater * v.treater
        cost = cost + sour * v.sour + sweet * v.sweet
        lines = ((v.sour == 0) | (v.sour_line == 1)) & ((v.sweet == 0) | (v.sweet_line == 1))
        conditions = [lines, (v.quality <= self.limit) | (v.treater == 1)]
        cost = cost + total * (discount * v.quality - sales * s.price)
        return [*conditions, total >= self.demand * s.load], cost


class Tariff(Model):
    """A generator under a peak charge, a fee for imbalance and a capped bonus: max, abs and min."""

    firm = False

    def draw(self):
        self.peak = self.about(2e7, 5) * self.unit(POWER)
        self.nominated, self.cap = self.about(0.4) * self.peak, self.about(0.5) * self.peak
        self.curve = self.about(0.15) / self.peak
        self.costs = self.prices(6e5, 2e5, *(c / self.peak for c in (4e6, 5e6, 3e6, 1e6, 2e6)))
        self.design = {"engine": BINARY, "certified": BINARY}
        self.controls = {"fired": Range(0, self.peak)}
        self.states = {
            "imported": Range(-self.peak, 1.3 * self.peak, loose="both"),
            "credited": up_to(self.peak),
        }

    def write(self, sheet, v, s):
        made = v.fired - self.curve * v.fired**2
        sheet.equal("balance", made + v.imported, self.peak * s.load)
        sheet.at_most("link", v.fired, sheet.big(self.peak) * v.engine)
        sheet.at_most("bonus", v.credited, least(made, sheet.big(self.peak) * v.certified))
        engine, audit, fuel, energy, peak, fee, bonus = self.costs
        return [
            engine * v.engine + audit * v.certified + fuel * v.fired,
            energy * s.price * v.imported,
            peak * greatest(v.imported - self.cap, 0),
            fee * abs(v.imported - self.nominated),
            -bonus * least(v.credited, self.cap),
        ]

    def follow(self, v, s):
        made = v.fired * (1 - self.curve * v.fired)
        v.imported, v.credited = self.peak * s.load - made, made * v.certified
        engine, audit, fuel, energy, peak, fee, bonus = self.costs
        cost = engine * v.engine + audit * v.certified + fuel * v.fired
        cost = cost + energy * s.price * v.imported + peak * np.maximum(v.imported - self.cap, 0)
        cost = cost + fee * np.abs(v.imported - self.nominated)
        return [(v.fired == 0) | (v.engine == 1)], cost - bonus * np.minimum(v.credited, self.cap)


class Commitment(Model):
    """A peaker that each scenario may start, with a least load, beside a base unit."""

    def draw(self):
        self.peak = self.about(3e8, 3) * self.unit(POWER)
        self.floor, self.base = self.about(0.2) * self.peak, self.about(0.8, 1.2) * self.peak
        running = 3e7 / self.peak**2, 4e7 / self.peak**0.8
        self.costs = self.prices(3e6, 5e6, 2e6, *running)
        self.design = {"peaker": BINARY, "uprate": BINARY}
        self.controls = {"started": BINARY, "extra": Range(0, 0.7 * self.peak)}
        self.states = {"main": up_to(1.3 * self.peak)}

    def write(self, sheet, v, s):
        sheet.equal("balance", v.main + v.extra, self.peak * s.load)
        sheet.at_most("built", v.started - v.peaker, 0)
        sheet.at_most("off", v.extra, sheet.big(self.peak) * v.started)
        sheet.at_most("on", self.floor - sheet.big(self.floor) * (1 - v.started), v.extra)
        sheet.at_most("rating", v.main, self.base * (1 + 0.3 * v.uprate))
        peaker, uprate, start, coal, gas = self.costs
        fixed = [peaker * v.peaker, uprate * v.uprate, start * v.started]
        return [*fixed, coal * v.main**2, gas * s.price * v.extra**0.8]

    def follow(self, v, s):
        v.main = self.peak * s.load - v.extra
        peaker, uprate, start, coal, gas = self.costs
        cost = peaker * v.peaker + uprate * v.uprate + start * v.started
        allowed = np.where(v.started, (v.extra >= self.floor) & (v.peaker == 1), v.extra == 0)
        conditions = [allowed, v.main <= self.base * (1 + 0.3 * v.uprate)]
        return conditions, cost + coal * v.main**2 + gas * s.price * v.extra**0.8


class Batches(Model):
    """A whole number of batches, whose time grows with their size, within a horizon."""

    def draw(self):
        mass, time = self.unit(MASS), self.unit(TIME)
        self.demand, self.horizon = self.about(2e4, 5) * mass, self.about(6e5) * time
        self.kettle = self.about(0.15) * self.demand
        self.setup = self.about(0.06) * self.horizon
        self.cooking = self.about(0.15) * self.horizon / self.kettle**0.4
        self.costs = self.prices(2e4, 1.5e4, 3e3, 2e4 / self.kettle, 3e4 / self.horizon)
        self.design = {"kettles": whole(1, 3), "overtime": BINARY}
        self.controls = {"count": whole(1, 8), "size": Range(0.2 * self.kettle, 3 * self.kettle)}
        self.states = {"busy": up_to(4 * self.horizon)}

    def write(self, sheet, v, s):
        sheet.equal("time", v.busy, v.count * (self.setup + self.cooking * v.size**0.4))
        sheet.at_most("demand", self.demand * s.load, v.count * v.size)
        sheet.at_most("volume", v.size, self.kettle * v.kettles)
        sheet.at_most("shifts", v.busy, self.horizon + sheet.big(3 * self.horizon) * v.overtime)
        kettle, overtime, cleaning, stock, labour = self.costs
        capital = [kettle * v.kettles**0.6, overtime * v.overtime]
        return [*capital, cleaning * v.count, stock * v.size, labour * s.price * v.busy]

    def follow(self, v, s):
        v.busy = v.count * self.setup + v.count * self.cooking * v.size**0.4
        kettle, overtime, cleaning, stock, labour = self.costs
        cost = kettle * v.kettles**0.6 + overtime * v.overtime + cleaning * v.count
        conditions = [v.count * v.size >= self.demand * s.load, v.size <= self.kettle * v.kettles]
        conditions.append((v.busy <= self.horizon) | (v.overtime == 1))
        return conditions, cost + stock * v.size + labour * s.price * v.busy


FAMILIES = (SixTenths, Logistic, Blending, Tariff, Commitment, Batches)
