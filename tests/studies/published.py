"""Known figures for the reference graphs, and a comparison of an evaluation with them.

`summary`, `sizes` and `shares` are the tables of O'Brien and Sullivan (arXiv 1410.6793). The rest
was computed with igraph from the definitions.
"""

from typing import NamedTuple


class Figures(NamedTuple):
    summary: tuple  # Vertices, edges, maximum degree, degeneracy, diameter.
    sizes: tuple  # Mean and maximum size of the ball, for δ = 1 to 3.
    shares: str  # Mean and variance of the ball's share of the graph, for δ = 1 to 4.
    k_hat: tuple  # Vertices exact, from δ = 0.
    k_breve: tuple  # Vertices exact, from δ = 1.
    mean_size_2: float


PUBLISHED = {
    "wpg": Figures(
        (4941, 6594, 19, 5, 46),
        (4, 20, 10, 61, 23, 142),
        ".00 .00 .00 .00 .00 .00 .01 .00",
        (2688, 3995, 4547, 4753, 4854),
        (2465, 3527),
        10.2,
    ),
    "as": Figures(
        (6214, 12232, 1397, 12, 9),
        (5, 1398, 544, 4330, 2714, 5939),
        ".00 .00 .09 .01 .44 .07 .82 .04",
        (5172, 5856, 6069, 6137, 6163),
        (3825, 6056),
        544.5,
    ),
    "gnutella": Figures(
        (26498, 65359, 355, 5, 11),
        (6, 356, 59, 4282, 574, 15971),
        ".00 .00 .00 .00 .02 .00 .15 .02",
        (18161, 19718, 20679, 21235, 21630),
        (11045, 11810),
        59.2,
    ),
    "astroph": Figures(
        (17903, 196972, 504, 56, 14),
        (23, 505, 519, 6065, 4517, 14659),
        ".00 .00 .03 .00 .25 .04 .66 .06",
        (8505, 11900, 13807, 15071, 15873),
        (11298,),
        519.1,
    ),
    "enron": Figures(
        (33696, 180811, 1383, 43, 13),
        (12, 1384, 905, 16745, 9319, 30572),  # The paper prints 13; 1 + 2E/V is 11.7.
        ".00 .00 .03 .00 .28 .04 .74 .06",
        (23680, 28352, 30541, 31617, 32187),
        (24065,),
        905.4,
    ),
    "fb2": Figures(
        (1657, 61049, 577, 60, 6),
        (75, 578, 1093, 1578, 1622, 1656),
        ".05 .00 .66 .05 .98 .00 1.00 .00",
        (213, 389, 539, 672, 770),
        (28,),
        1092.6,
    ),
    "fb3": Figures(
        (1446, 59589, 375, 63, 6),  # The paper prints a degeneracy of 60.
        (83, 376, 1056, 1406, 1426, 1445),
        ".06 .00 .73 .04 .99 .00 1.00 .00",
        (170, 351, 482, 571, 640),
        (26,),
        1055.9,
    ),
    "fb4": Figures(
        (2672, 65244, 405, 43, 7),
        (50, 406, 1038, 2332, 2427, 2664),
        ".02 .00 .39 .04 .91 .02 .99 .00",
        (532, 919, 1180, 1348, 1501),
        (134,),
        1038.3,
    ),
    "fb5": Figures(
        (2250, 84386, 670, 58, 6),
        (76, 671, 1293, 2150, 2171, 2248),
        ".03 .00 .57 .05 .96 .01 1.00 .00",
        (296, 546, 727, 891, 1039),
        (58,),
        1293.2,
    ),
}


def differences(name, tables):
    """Describes each known figure that `tables`, for δ = 0 to 4 or more, does not reproduce."""
    known, accuracy, balls = PUBLISHED[name], tables["accuracy"], tables["neighborhoods"]
    summary = ("vertices", "edges", "max_degree", "degeneracy", "diameter")
    found = Figures(
        tuple(tables["summary"][0][column] for column in summary),
        tuple(round(row[column]) for row in balls[1:4] for column in ("mean", "max")),
        " ".join(
            f"{row[column]:.2f}".removeprefix("0")
            for row in balls[1:5]
            for column in ("mean_share", "variance_of_share")
        ),
        tuple(row["k_hat_exact"] for row in accuracy[:5]),
        tuple(row["k_breve_exact"] for row in accuracy[1 : 1 + len(known.k_breve)]),
        round(balls[2]["mean"], 1),
    )
    return [
        f"{field}: {ours}, not {theirs}"
        for field, ours, theirs in zip(Figures._fields, found, known, strict=True)
        if ours != theirs
    ]
