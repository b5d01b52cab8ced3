"""The rules that a table's sample calls for. The options overrule the sample."""

from __future__ import annotations

from dataclasses import replace

from localcore.textfiles.values import is_zero
from localcore_adapters.rows import crawls, sides, spellings, weighing, weights
from localcore_adapters.rows.ends import choose_ends
from localcore_adapters.rows.notation import Notation
from localcore_adapters.rows.options import RowOptions
from localcore_adapters.rows.reviewing import refuse_lists, refuse_lost_zeros, reviewed, with_kinds
from localcore_adapters.rows.rules import NeedsScan, Rules
from localcore_adapters.rows.spellings import NULLS
from localcore_adapters.rows.table import Pair, Table

_PAIRS_ADD_UP = "its rows are called undirected, so the weights of a pair's rows add up"
_ZEROS = (
    "it may list every pair, with zero or 'no' for no edge; give --skip-zeros or --no-skip-zeros"
)


def judge(table: Table, options: RowOptions, ends: Pair | None = None) -> Rules:
    """The rules that the sample calls for, or a refusal. `ends` are chosen unless given."""
    if table.sample and len(table.sample[-1]) > 2 and not options.allow_short:
        crawls.check_marks(table.label, table.sample[-1], options.direction)
    ends = ends or choose_ends(table, options)
    columns = [table.column(place) for place in ends]
    _refuse_gaps(table, options, ends, *columns)
    # BioGRID writes "-" for an id that it lacks.
    is_biogrid = all("interactor" in table.name(place).lower() for place in ends)
    rules = Rules(options, ends, own_nulls=(*NULLS, "-") if is_biogrid else NULLS)
    if options.split is None:
        refuse_lists(table, columns)
    elif options.split:
        columns = [
            [v for c in cells for v in spellings.listed(c, options.split)] for cells in columns
        ]
    if options.clean_ids is not False and not (
        options.bipartite or sides.say_two_kinds(table, ends)
    ):
        refuse_lost_zeros(table, columns)
    rules = with_kinds(table, rules, columns)
    tails, heads = ({rules.id_of(c, end) for c in {*cells}} for end, cells in enumerate(columns))
    for ids in (tails, heads) if options.bipartite else (tails | heads,):
        rules = reviewed(table, rules, ids - {""})
    rules = replace(rules, needs_scan=_why_spellings_need_a_scan(rules, columns))
    pairs = [(rules.id_of(u, 0), rules.id_of(v, 1)) for u, v in zip(*columns, strict=False)]
    pairs = [pair for pair in pairs if all(pair) and not options.split]
    rules = _with_sides(table, rules, pairs)
    if options.direction == "all":
        weights.check_directed(table, rules)
    if options.weight is None:
        return _with_zeros(table, rules, pairs)
    if options.direction == "either" and weights.undirected_by(table):
        rules = replace(rules, adds_pairs=True, needs_scan=rules.needs_scan or _PAIRS_ADD_UP)
    place = weights.weight_place(table, options.weight, ends)
    (notation := Notation()).learn(table.column(place))
    return replace(rules, weight=place, weight_forms=notation.forms)


def _refuse_gaps(
    table: Table, options: RowOptions, ends: Pair, tails: list[str], heads: list[str]
) -> None:
    """Refuse empty cells that are more likely lost ids than vertices without an edge."""
    if table.is_whole and tails and not options.columns and not (any(tails) and any(heads)):
        raise table.refusal(
            f"one of the columns {table.in_words(ends)} is empty, so no row is an edge; export it "
            "again, or name the two ends with --columns"
        )
    filled = [*filter(None, tails)]
    is_grouped = len({*filled}) == len(filled) < 0.75 * (len(tails) - 2) and tails[0] and all(heads)
    if is_grouped and "" not in options.null:
        raise table.refusal(
            f"column {ends[0] + 1} seems to name each vertex once, above empty cells that stand "
            "for it; fill those in, or give --null '' if such a row is no edge"
        )


def _with_sides(table: Table, rules: Rules, pairs: list[tuple[str, str]]) -> Rules:
    if rules.options.bipartite is not None:
        return replace(rules, is_two_sided=rules.options.bipartite)
    tally = sides.Tally.of(pairs)
    verdict = sides.must_part(table, rules.ends, tally, all(rules.is_numeric))
    if verdict is None and table.is_whole:
        raise table.refusal(sides.doubt(table, rules.ends))
    may_collide = sides.say_two_kinds(table, rules.ends) and all(rules.is_numeric)
    if verdict is None or (may_collide and not (verdict or table.is_whole or tally.avoids_loops)):
        return replace(rules, needs_scan=sides.doubt(table, rules.ends))
    return replace(rules, is_two_sided=verdict)


def _with_zeros(table: Table, rules: Rules, pairs: list[tuple[str, str]]) -> Rules:
    if rules.options.skip_zeros is False or (table.weight and not rules.options.skip_zeros):
        return rules
    weight = weighing.weight_column(table, rules.ends)
    if rules.options.skip_zeros and weight is None and table.sample:
        raise table.refusal("no column looks like weights; name it 'weight', or drop --skip-zeros")
    if rules.options.skip_zeros or weight is None:
        return replace(rules, weight=weight)
    cells = table.column(weight)
    zeros, blanks = sum(map(is_zero, cells)), sum(cell in spellings.BLANKS for cell in cells)
    if not zeros and not (blanks and any(u == v for u, v in pairs)):
        return rules
    proper = {pair for pair in pairs if rules.is_two_sided or pair[0] != pair[1]}
    tails, heads = ({pair[end] for pair in pairs} for end in (0, 1))
    grid = len(tails) * len(heads) - (0 if rules.is_two_sided else len(tails & heads))
    if not table.is_whole:
        may_be_matrix = 3 * len(proper) > grid or 2 * (zeros + blanks) > len(pairs)
        return replace(rules, weight=weight, needs_scan=_ZEROS) if may_be_matrix else rules
    count = len(tails | heads)
    is_triangle = not rules.is_two_sided and 2 * len({*map(frozenset, proper)}) == count**2 - count
    is_matrix = min(len(tails), len(heads)) > 1 and (len(proper) == grid or is_triangle)
    if not is_matrix:
        return rules
    if "no" in map(str.lower, cells):  # It may say something else of the edge.
        raise table.refusal(_ZEROS)
    return replace(rules, weight=weight, needs_scan=_ZEROS if blanks else rules.needs_scan)


def _why_spellings_need_a_scan(rules: Rules, columns: list[list[str]]) -> str | None:
    """A look-up finds only the rows that spell an id exactly, so a second spelling needs a scan."""
    for option in "split", "ignore_case", "clean_ids":
        if getattr(rules.options, option) and (option == "split" or not all(rules.is_numeric)):
            return f"--{option.replace('_', '-')} must see every id; drop it"
    try:
        for end, cells in enumerate(columns):
            rules.met(dict.fromkeys(cells), end)
    except NeedsScan as why:
        return str(why)
    return None
