"""What the option `weight` means for rows: the column, the refusals, and how rows merge."""

import re

from localcore.errors import UsageError
from localcore.sources.protocol import DIRECTED
from localcore.textfiles.text import excerpt
from localcore.weights import as_weight, bad_weight
from localcore_adapters.rows.notation import DOUBTFUL, Notation
from localcore_adapters.rows.options import RowOptions, numbered_place, place_of
from localcore_adapters.rows.rules import Rules
from localcore_adapters.rows.spellings import BLANKS
from localcore_adapters.rows.table import Pair, Table

USUAL_NAME = "weight"
"""It also stands for weights that have no name, such as a matrix's."""
USUAL_NAMES = USUAL_NAME, "value"

_PAIR_WEIGHS = {
    "either": "the larger of its two arcs",
    "mutual": "the smaller of its two arcs",
    "all": "the sum of its two arcs",
}


def named_place(table: Table, name: str) -> int | None:
    """The place of a column that is given by its name, or by its number from 1."""
    place = place_of(name, table.names)
    place = numbered_place(name.removeprefix("#")) if place is None else place
    return place if place in range(table.width) else None


def weight_place(table: Table, name: str, ends: Pair) -> int:
    """The column of weights, or a refusal. Without names, a lone third column is the usual one."""
    place = named_place(table, name) if table.weight is None else table.weight
    others = [at for at in range(table.width) if at not in ends]
    if place is None and name == USUAL_NAME and not table.names and len(others) == 1:
        return others[0]
    if place is None and not others:
        raise no_weights(table.label)
    if place is None or place in ends:
        problem = "there is no column" if place is None else "an edge's end is in the column"
        choices = " or ".join(excerpt(table.name(at) or str(at + 1)) for at in others[:12])
        advice = f"give --weight {choices}" if others else "drop --weight"
        raise UsageError(f"{table.label}: {problem} {excerpt(name)}; {advice}")
    return place


def check_unnamed(label: str, name: str) -> None:
    if name not in USUAL_NAMES:
        raise UsageError(
            f"{label} has no weights named {excerpt(name)}; give --weight {USUAL_NAME} for its "
            "values, which have no name"
        )


def checked(text: str, rules: Rules, arc: tuple[str, str], place: str) -> float:
    """The weight in one cell, or its refusal."""
    if (weight := as_weight(Notation(rules.weight_forms).value_of(text))) is None:
        raise refusal(text, *arc, place)
    return weight


def in_dict(text: str, name: str) -> str:
    """The value under that key in a dict as networkx writes it, or ""."""
    found = re.search(rf"'{re.escape(name)}':[\s,]*(?:np\.\w+\()?([^\s,}})]+)", text)
    return found[1] if found else ""


def refusal(text: str, tail: str, head: str, place: str) -> UsageError:
    """The error for a cell that holds no weight. `place` is such as ``line 7 of edges.csv``."""
    where = f"from {excerpt(tail)} to {excerpt(head)} in {place}"
    if DOUBTFUL.fullmatch(text := text.strip()):
        return UsageError(
            f"the weight {where} is {excerpt(text)}, which may have thousands or decimals; write "
            "the weights with a decimal point and no other sign"
        )
    return bad_weight(None if text in BLANKS else _shown(text), where)


def _shown(text: str) -> object:
    number = Notation().value_of(text)
    return text if number is None else int(number) if text.lstrip("-").isdecimal() else number


def no_weights(label: str, name: str = USUAL_NAME) -> UsageError:
    return UsageError(f"{label} has no weights named {excerpt(name)}; correct or drop --weight")


def check_directed(table: Table, rules: Rules) -> None:
    if rules.is_two_sided:
        raise undirected(f"{table.label}, which has two sides,")
    if column := undirected_by(table):
        raise undirected(f"{table.label}, by its column {excerpt(column)},")


def undirected_by(table: Table) -> str | None:
    """The name of the column that calls every sampled row undirected, as Gephi's `Type` does."""
    place = place_of("type", table.names)
    if place is None or {*map(str.lower, table.column(place))} != {"undirected"}:
        return None
    return table.name(place)


def undirected(label: str) -> UsageError:
    return UsageError(
        f"direction 'all' adds up arcs in and out, and {label} is undirected; drop it"
    )


def merging(options: RowOptions, has_arcs: bool) -> list[str]:
    """How repeated and reciprocal rows are merged, for the line that says how a source is read."""
    if options.weight is None:
        return ["an arc counts once, and a reciprocal pair twice"] * (options.direction == "all")
    note = f"weights from {excerpt(options.weight)}: rows that repeat "
    if not has_arcs:
        return [note + "a pair add up"]
    if options.direction in DIRECTED:
        return [note + "an arc add up, and each arc keeps its own weight"]
    return [f"{note}an arc add up, and a pair weighs {_PAIR_WEIGHS[options.direction]}"]
