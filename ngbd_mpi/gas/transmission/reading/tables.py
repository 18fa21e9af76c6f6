"""Reads the tables of nodes and of links."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial

from ....spreadsheets.layout import Layout, Row, Table
from ....spreadsheets.numbers import is_number
from ....spreadsheets.sheet import is_blank
from ....spreadsheets.summaries import among_records, is_bare_label, label_kind
from ....spreadsheets.table import read_table
from ....spreadsheets.text import EXISTING_OR_NOT, YES_OR_NO, keyword, tidy
from ...case import ARROW, COMPRESSOR, NODE, PIPE, REGULATOR, SHORT_PIPE, VALVE, Number
from ...columns import WORDINGS, columns
from ...reading.limits import MAX_DIAMETERS, MAX_LINKS, MAX_NODES
from ...reading.settings import Common
from ..case import Link, Node
from .cells import GROUP, LINK, Cells, Names, folded

NODES, NODE_TEXTS = "nodes", ("name", "group")
# Each table of links, with the kinds that it holds; the first is that of a blank.
LINK_TABLES = {
    "pipes": (PIPE, SHORT_PIPE),
    "compressors": (COMPRESSOR,),
    "valves": (VALVE, REGULATOR, SHORT_PIPE),
}
_SWITCHES = {
    "one_way": (PIPE, SHORT_PIPE, COMPRESSOR, VALVE, REGULATOR),
    "bypass": (COMPRESSOR, REGULATOR),
    "can_close": (COMPRESSOR, REGULATOR),
}
_OTHER_WORDS = {"control_valve": REGULATOR}
_WORDINGS = {
    "latitude": ("lat",),
    "longitude": ("lon", "long", "lng"),
    "demand": ("peak demand", "peak day demand", "design demand", "gas demand", "offtake"),
    "max_supply": ("supply capacity", "max injection", "max production"),
    "min_supply": ("min injection", "min production"),
    "min_pressure": ("pmin", "p min", "min delivery pressure", "min operating pressure"),
    "max_pressure": ("pmax", "p max", "max operating pressure"),
    "length": ("pipe length", "pipeline length"),
    "diameter": ("inner diameter", "internal diameter", "inside diameter", "bore", "dia"),
    "roughness": ("pipe roughness", "wall roughness", "absolute roughness"),
    "friction": ("friction factor", "darcy friction factor"),
    "max_ratio": ("max compression ratio", "max pressure ratio"),
    "min_ratio": ("min compression ratio", "min pressure ratio"),
}
IsRecord = Callable[[Mapping[str, str]], bool]
_LIMIT = re.compile(r"(^|_)(min|max)(imum)?(_|$)")


class Tables:
    """Carries on past each mistake. `is_whole` says that no row was lost to one."""

    def __init__(self, settings: Common, cells: Cells) -> None:
        self.settings, self.cells, self.mistakes = settings, cells, cells.mistakes
        self.places: dict[str, dict[str, str]] = {NODE: {}, LINK: {}}
        self.is_whole = {NODE: NODES in settings.tables, LINK: True}
        self.diameters: dict[str, str] = {}  # the candidate of each
        self._tables: dict[str, Table] = {}
        if table := self._read(NODES, NODE, (NODE,), NODE_TEXTS, ["name"]):
            self._tables[NODES] = table
        for name, kinds in LINK_TABLES.items():
            switches = [word for word, own in _SWITCHES.items() if set(own) & set(kinds)]
            texts = ["name", "from", "to", "existing", *["kind"] * (len(kinds) > 1), *switches]
            if table := self._read(name, LINK, kinds, texts, ["from", "to", "existing"]):
                self._tables[name] = table
        typed = {name: table.columns.get("name", []) for name, table in self._tables.items()}
        self._nodes = Names(typed.pop(NODES, []))
        self._groups = Names(
            {folded(t.name): t.name for t in settings.targets if t.table == GROUP}.values()
        )
        links = Names(name for names in typed.values() for name in names)
        cells.aim(settings.targets, {NODE: self._nodes, LINK: links, GROUP: self._groups})

    def _read(
        self,
        name: str,
        what: str,
        kinds: Collection[str],
        texts: Collection[str],
        required: list[str],
    ) -> Table | None:
        if name not in self.settings.tables:
            return None
        qualities, scales = self.settings.qualities, self.cells.scales
        is_record = self._is_link if what == LINK else _is_node
        layout = Layout(
            name,
            list(texts),
            list(columns(kinds, qualities)),
            required,
            MAX_LINKS if what == LINK else MAX_NODES,
            partial(self._summaries, required, is_record),
            scales.meanings(kinds, qualities),
            converts=True,
            may_be_empty=what == LINK,
            wordings={column: (column, *_WORDINGS.get(column, ())) for column in columns(kinds)}
            | (
                WORDINGS if what == LINK else {"name": ("node", "node name", "node id", "junction")}
            ),
        )
        table = read_table(self.settings.tables[name], layout, self.mistakes)
        self.is_whole[what] &= table is not None and table.is_whole
        if table is None or not set(required) <= table.columns.keys():
            return None
        scales.adopt(table.units)
        return table

    @staticmethod
    def _summaries(required: list[str], is_record: IsRecord, table: Table) -> list[int]:
        texts = [name for name in ("name", *required) if name in table.columns]
        return among_records(table, [*dict.fromkeys([*texts, *required])], is_record)

    def _is_link(self, cells: Mapping[str, str]) -> bool:
        known = self._tables[NODES].columns["name"] if NODES in self._tables else []
        ends = [cells["from"], cells["to"]]
        return all(end in known for end in ends) or not any(
            is_blank(end) or label_kind(end) for end in ends
        )

    def nodes(self, defaults: Mapping[str, Number]) -> Iterator[Node]:
        """`defaults` are prices for the nodes with a demand."""
        if (table := self._tables.get(NODES)) is None:
            return
        for title, cells in table.others.items():
            if title[0] != "#" and _LIMIT.search(keyword(title)) and any(map(is_number, cells)):
                self.mistakes.add(
                    f"{table.header_place}, column {title!r}",
                    "this looks like a limit that would be ignored; if it is on a quality, declare "
                    "that under [qualities], and otherwise start the title with #",
                )
        known = columns([NODE], self.settings.qualities)
        for row in _filled(table):
            name = str(row.cells["name"])
            numbers = self.cells.of_row(
                table, row, name, known, self.cells.replaced(NODE, [name], known)
            )
            numbers = ({**defaults} if "demand" in numbers else {}) | numbers
            groups = tuple(
                self._groups.meant(g)
                for g in map(tidy, re.split("[,;]", row.cells.get("group", "")))
                if not is_blank(g)
            )
            self.cells.scale(groups, numbers)
            if not name:
                self.mistakes.add(f"{row.place}, column 'name'", "a node needs a name")
            elif self._claim(NODE, name, row.place):
                yield Node(name, NODE, row.place, numbers, True, groups)

    def links(self) -> Iterator[Link]:
        for title, kinds in LINK_TABLES.items():
            if (table := self._tables.get(title)) is None:
                continue
            named: dict[str, list[Link]] = {}
            spelt: dict[
                tuple[str, ...], str
            ] = {}  # the diameters of a candidate may differ in case
            for row in _filled(table):
                name = str(row.cells.get("name", "")) or self._unnamed(row, named)
                if not EXISTING_OR_NOT.get(keyword(row.cells["existing"]), True):
                    ends = sorted(folded(row.cells[end]) for end in ("from", "to"))
                    name = spelt.setdefault((folded(name), *ends), name)
                if link := self._link(table, row, name, kinds):
                    named.setdefault(name, []).append(link)
                else:
                    self.is_whole[LINK] = False
            for name, rivals in named.items():
                if self._claim(LINK, name, rivals[0].place):
                    yield from rivals if len(rivals) == 1 else self._choices(rivals)

    def _unnamed(self, row: Row, named: Collection[str]) -> str:
        name = stem = ARROW.join(self._nodes.meant(row.cells[end]) for end in ("from", "to"))
        number = 1
        while name in named or name in self.places[LINK]:
            name = f"{stem} ({(number := number + 1)})"
        return name

    def _link(self, table: Table, row: Row, name: str, kinds: tuple[str, ...]) -> Link | None:
        before, ends = (
            len(self.mistakes),
            [self._nodes.meant(row.cells[end]) for end in ("from", "to")],
        )
        for column, end in zip(("from", "to"), ends, strict=True):
            if self.is_whole[NODE] and end not in self.places[NODE]:
                self.mistakes.unknown(
                    f"{row.place}, column {column!r}", NODE, end, self.places[NODE]
                )
        if ends[0] == ends[1]:
            self.mistakes.add(f"{row.place}, column 'to'", "the link ends where it starts")
        words = {keyword(kind): kind for kind in kinds}
        words |= {word: kind for word, kind in _OTHER_WORDS.items() if kind in kinds}
        text = row.cells.get("kind", "")
        if (kind := kinds[0] if is_blank(text) else words.get(keyword(text))) is None:
            self.mistakes.unknown(f"{row.place}, column 'kind'", "value", text, kinds)
            return None
        existing = self._switch(row, "existing", None)
        switches = {
            word: self._switch(row, word, kind == REGULATOR and word != "bypass")
            for word in _SWITCHES
        }
        known = columns([kind])
        idle = [c for c in columns(kinds) if c not in known and not is_blank(row.cells.get(c, ""))]
        idle += [
            w
            for w, is_on in switches.items()
            if is_on and kind not in _SWITCHES[w] and (kind, w) != (VALVE, "can_close")
        ]
        for column in idle:
            self.mistakes.add(
                f"{row.place}, column {column!r}", f"a {kind} does not have this; leave it blank"
            )
        is_sound = len(self.mistakes) == before and all(end in self.places[NODE] for end in ends)
        numbers = self.cells.of_row(
            table, row, name, known, self.cells.replaced(LINK, [name], known)
        )
        if kind == PIPE and 0.0 in (numbers.get("length"), numbers.get("friction")):
            kind = SHORT_PIPE if "max_pressure" not in numbers else kind
        one_way, bypass, can_close = switches.values()
        link = Link(
            name, kind, row.place, numbers, existing, ends[0], ends[1], one_way, bypass, can_close
        )
        return link if is_sound else None

    def _switch(self, row: Row, column: str, blank: bool | None) -> bool:
        text = row.cells.get(column, "")
        if blank is not None and is_blank(text):
            return blank
        words = EXISTING_OR_NOT if column == "existing" else YES_OR_NO
        if keyword(text) not in words:
            place = f"{row.place}, column {column!r}"
            self.mistakes.unknown(place, "value", text, YES_OR_NO)
        return words.get(keyword(text), True)

    def _choices(self, rivals: list[Link]) -> Iterator[Link]:
        """Rows with one name are the diameters of one candidate."""
        first, shown = rivals[0], self.cells.scales.display("diameter")
        if len(rivals) > MAX_DIAMETERS:
            self.mistakes.add(
                first.place, f"{first.name!r} has more than the limit of {MAX_DIAMETERS} diameters"
            )
            return
        for link in rivals:
            size, ends = link.numbers.get("diameter"), {link.origin, link.destination}
            if (
                link.existing
                or link.kind != PIPE
                or not isinstance(size, float)
                or ends != {first.origin, first.destination}
            ):
                self.mistakes.add(
                    f"{link.place}, column 'name'",
                    f"several rows are named {link.name!r}; only the diameters of one candidate "
                    "pipe, between the same nodes, may share a name",
                )
            elif math.isnan(size):  # a mistake that has been reported
                self.is_whole[LINK] = False
            elif self._claim(
                LINK, name := f"{link.name} ({shown.of(size):.5g} {shown.unit})", link.place
            ):
                self.diameters[name] = first.name
                yield dataclasses.replace(link, name=name, choice=first.name)

    def _claim(self, what: str, name: str, place: str) -> bool:
        if (first := self.places[what].setdefault(name, place)) != place:
            self.mistakes.add(
                f"{place}, column 'name'", f"the {what} {name!r} is already in {first}"
            )
        return first == place


def _is_node(cells: Mapping[str, str]) -> bool:
    name = cells["name"]
    return not is_blank(name) and not (label_kind(name) and is_bare_label(name))


def _filled(table: Table) -> Iterator[Row]:
    """Without the rows of dashes that stand for no unit, or rule a table off."""
    return (row for row in table.rows() if not all(map(is_blank, row.cells.values())))
