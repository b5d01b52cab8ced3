"""The flags that `cluster`, `exposure` and `effect` share."""

import click

from localcore.engine.fetch.budget import EXPERIMENT_FETCHES

k_option = click.option("-k", type=int, required=True, metavar="K", help="The level of exposure.")
p_option = click.option(
    "-p", type=float, required=True, metavar="P", help="The chance that a cluster is treated."
)
degree_biased_option = click.option(
    "--degree-biased", is_flag=True, help="Draw the 3-net's centres in proportion to their degree."
)
max_fetches_option = click.option(
    "--max-fetches",
    type=int,
    metavar="N",
    help=f"The most requests for one named vertex.  [default: {EXPERIMENT_FETCHES:,} from a "
    "service, no limit from a file]",
)
