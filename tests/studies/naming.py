"""Awkward names for a case's elements, and its files as a user of --names would write them."""

from dataclasses import dataclass

import case as mp

AWKWARD = ["=1+1", "a,b", 'say "x"', "it's", "N:1", "Zürich 東", "-x", "time", "TZ", "X12", "1.5"]
AWKWARD += ["Bus 2", "gen1", "branch2", "a;b", "<b>", "Alpha", "ALPHA", "twin", "twin", ""]
TABLE_OF = {"": "bus", "add": "bus", "rate": "branch", "branch_status": "branch"}
TABLE_OF |= {"dcline_pmin": "dcline", "dcline_pmax": "dcline", "area": None, "zone": None}


def draw_names(draw, case):
    """Many are the number of another element, some are repeated, and some are missing."""
    names = {}
    for table in ("bus", "gen", "branch", "dcline"):
        count = len(getattr(case, table))
        numbers = case.bus[:, mp.BUS_I] if table == "bus" else range(1, count + 1)
        pool = [str(int(number)) for number in numbers] + draw.some_of(AWKWARD, count)
        names[table] = [pool.pop(draw.whole(0, len(pool) - 1)) for _ in range(count)]
    return Naming(case, names)


@dataclass
class Naming:
    case: mp.Case
    names: dict[str, list[str]]

    def write(self, path):
        """Appends the names to the case's file."""
        with path.open("a", encoding="utf-8") as file:
            for table, names in self.names.items():
                cells = "".join("'{}';".format(name.replace("'", "''")) for name in names)
                print(f"mpc.{table}_name = {{{cells}}};", file=file)

    def of(self, table, number):
        row = self.case.bus_row[number] if table == "bus" else number - 1
        name = self.names[table][row]
        return name if name and self.names[table].count(name) == 1 else f"#{number}"

    def column(self, numbered):
        kind, colon, key = numbered.rpartition(":")
        table = TABLE_OF.get(kind, "gen")
        if not table:
            return numbered
        number = int(key) if key.isdigit() else self.case.gen_names.index(key) + 1
        return kind + colon + self.of(table, number)

    def rows(self, rows):
        return [{self.column(name): value for name, value in row.items()} for row in rows]
