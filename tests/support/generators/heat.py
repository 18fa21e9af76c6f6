"""Radiation, exchangers and insulation."""

import math

import numpy as np
import pyomo.environ as pyo

from .model import BINARY, LENGTH, MASS, POWER, TIME, Model, Range, up_to, whole


class Radiator(Model):
    """Panels shed a duty by the fourth power of their temperature, which a lining lets rise."""

    def draw(self):
        power, area = self.unit(POWER), self.unit(LENGTH) ** 2
        self.top, self.sink = self.about(1500, 1.3), self.about(280, 1.1)
        self.sigma, self.panel = 5.67e-8 * self.about(0.8, 1.2) * power / area, 6 * area
        self.duty = self.about(0.3, 2) * self.sigma * self.panel * self.top**4
        self.bare = self.about(0.7, 1.15) * self.top
        self.costs = self.prices(2e4, 3e4, 5e3 / area, 3e5 / self.top**2)
        self.design = {"panels": whole(1, 4), "lining": BINARY}
        self.controls = {"T": Range(self.sink + 20, self.top)}
        self.states = {"area": up_to(4 * self.panel)}

    def write(self, sheet, v, s):
        sheet.equal("stefan", self.sigma * v.area * (v.T**4 - self.sink**4), self.duty * s.load)
        sheet.at_most("room", v.area, self.panel * v.panels)
        sheet.at_most("melting", v.T, self.bare + sheet.big(self.top) * v.lining)
        panel, lining, upkeep, wear = self.costs
        return [panel * v.panels, lining * v.lining, upkeep * v.area, wear * s.price * v.T**2]

    def follow(self, v, s):
        v.area = self.duty * s.load / self.sigma / (v.T**4 - self.sink**4)
        panel, lining, upkeep, wear = self.costs
        cost = panel * v.panels + lining * v.lining + upkeep * v.area + wear * s.price * v.T**2
        return [v.area <= self.panel * v.panels, (v.T <= self.bare) | (v.lining == 1)], cost


class LogMean(Model):
    """A counterflow exchanger saves steam. The hot stream is the weaker, so its ends differ."""

    def draw(self):
        power, area = self.unit(POWER), self.unit(LENGTH) ** 2
        self.hot = self.about(2e4, 3) * power
        self.cold, self.span = self.about(2.2) * self.hot, self.about(120)
        self.transfer, most = self.about(500, 2) * power / area, self.hot * self.span
        self.shell = self.about(0.8) * self.hot / self.transfer
        self.need = 1.4 * most
        self.boiler = self.about(0.75, 1.2) * self.need
        self.costs = self.prices(1e4, 6e4 / self.shell**0.6, 3e5 / most, 4e4)
        self.design = {"shells": whole(1, 4), "boiler": BINARY}
        self.controls = {"duty": Range(0.1 * most, 0.96 * most)}
        ends = up_to(self.span, low=0.03 * self.span)
        self.states = dict.fromkeys(("warm", "cool", "mean"), ends)
        self.states |= {"area": up_to(4 * self.shell), "steam": Range(0, 1.4 * self.need)}

    def write_mean(self, sheet, v):
        sheet.equal("log_mean", v.mean * pyo.log(v.warm / v.cool), v.warm - v.cool)

    def mean(self, warm, cool):
        return (warm - cool) / (np.log(warm) - np.log(cool))

    def write(self, sheet, v, s):
        sheet.equal("cold_side", self.cold * (self.span - v.warm), v.duty)
        sheet.equal("hot_side", self.hot * (self.span - v.cool), v.duty)
        self.write_mean(sheet, v)
        sheet.equal("transfer", v.duty, self.transfer * v.area * v.mean)
        sheet.equal("heating", v.duty + v.steam, self.need * s.load)
        sheet.at_most("room", v.area, self.shell * v.shells)
        sheet.at_most("firing", v.steam, self.boiler + sheet.big(self.need) * v.boiler)
        shell, surface, fuel, boiler = self.costs
        return [
            shell * v.shells,
            surface * v.area**0.6,
            fuel * s.price * v.steam,
            boiler * v.boiler,
        ]

    def follow(self, v, s):
        v.warm, v.cool = self.span - v.duty / self.cold, self.span - v.duty / self.hot
        v.mean = self.mean(v.warm, v.cool)
        v.area, v.steam = v.duty / self.transfer / v.mean, self.need * s.load - v.duty
        shell, surface, fuel, boiler = self.costs
        cost = shell * v.shells + surface * v.area**0.6 + fuel * s.price * v.steam
        conditions = [v.area <= self.shell * v.shells, (v.steam <= self.boiler) | (v.boiler == 1)]
        return conditions, cost + boiler * v.boiler


class ChenMean(LogMean):
    """The same exchanger with Chen's approximation of the mean."""

    def write_mean(self, sheet, v):
        sheet.equal("chen", v.mean, (v.warm * v.cool * (v.warm + v.cool) / 2) ** (1 / 3))

    def mean(self, warm, cool):
        return np.cbrt((warm**2 * cool + cool**2 * warm) / 2)


class Effectiveness(Model):
    """A condenser by effectiveness and transfer units, with pumping by the cube of the flow."""

    def draw(self):
        power, flow = self.unit(POWER), self.unit(MASS) / self.unit(TIME)
        self.capacity, self.span = 4180 * power / flow, self.about(40)
        most = self.about(50, 3) * flow
        self.bundle = self.about(0.3) * self.capacity * most
        ideal = self.capacity * most * self.span
        self.demand, self.small = 0.25 * ideal, self.about(0.4) * most
        self.costs = self.prices(5e4, 2e4, 3e5 / most**3, 5e5 / ideal)
        self.design = {"bundles": whole(1, 3), "pump": BINARY}
        self.controls = {"water": Range(0.02 * most, most)}
        self.states = {"effect": up_to(1), "duty": up_to(ideal)}

    def write(self, sheet, v, s):
        units = self.bundle * v.bundles / (self.capacity * v.water)
        sheet.equal("ntu", v.effect, 1 - pyo.exp(-units))
        sheet.equal("heat", v.duty, self.capacity * self.span * v.effect * v.water)
        sheet.at_most("supply", v.water, self.small + sheet.big(4 * self.small) * v.pump)
        sheet.at_most("demand", self.demand * s.load, v.duty)
        bundle, pump, work, value = self.costs
        return [bundle * v.bundles, pump * v.pump, work * s.price * v.water**3, -value * v.duty]

    def follow(self, v, s):
        rate = self.capacity * v.water
        v.effect = -np.expm1(-self.bundle * v.bundles / rate)
        v.duty = v.effect * rate * self.span
        bundle, pump, work, value = self.costs
        cost = bundle * v.bundles + pump * v.pump + work * s.price * v.water**3 - value * v.duty
        return [(v.water <= self.small) | (v.pump == 1), v.duty >= self.demand * s.load], cost


class Insulation(Model):
    """Heat leaves a steam line through lagging and a film, and a hot skin needs a guard."""

    firm = False

    def draw(self):
        length, power = self.unit(LENGTH), self.unit(POWER)
        self.bore, run = self.about(0.08, 2) * length, self.about(500, 3)
        self.lagging = 1 / (2 * math.pi * self.about(0.06) * run * power)
        self.film = length / (2 * math.pi * self.about(10) * run * power)
        self.excess, self.touch = self.about(200), self.about(12)
        bare = 1.4 * self.excess * self.bore / self.film
        self.costs = self.prices(8 * run, 5 * run, 900 * run / length**2, 0.25 / power)
        self.design = {"foam": BINARY, "guard": BINARY}
        self.controls = {"radius": Range(self.bore, 4 * self.bore)}
        self.states = {"loss": up_to(bare), "skin": up_to(1.4 * self.excess)}

    def write(self, sheet, v, s):
        wall = self.lagging * (1 - 0.4 * v.foam) * pyo.log(v.radius / self.bore)
        sheet.equal("conduction", v.loss * wall, self.excess * s.load - v.skin)
        sheet.equal("convection", v.skin, self.film * v.loss / v.radius)
        sheet.at_most("touch", v.skin, self.touch + sheet.big(1.4 * self.excess) * v.guard)
        foam, guard, wool, heat = self.costs
        material = wool * (v.radius**2 - self.bore**2)
        return [foam * v.foam, guard * v.guard, material, heat * s.price * v.loss]

    def follow(self, v, s):
        wall = self.lagging * np.where(v.foam, 0.6, 1) * np.log(v.radius / self.bore)
        v.loss = self.excess * s.load / (wall + self.film / v.radius)
        v.skin = v.loss * self.film / v.radius
        foam, guard, wool, heat = self.costs
        cost = foam * v.foam + guard * v.guard + wool * (v.radius**2 - self.bore**2)
        return [(v.skin <= self.touch) | (v.guard == 1)], cost + heat * s.price * v.loss


FAMILIES = (Radiator, LogMean, ChenMean, Effectiveness, Insulation)
