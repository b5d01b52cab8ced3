"""Sampling studies, the paper's evaluation, and its theory. Needs the extra `studies`."""

from localcore.studies.evaluation import evaluate
from localcore.studies.sampling import sample
from localcore.studies.theory import erdos_renyi_law, worst_case_tree

__all__ = ["erdos_renyi_law", "evaluate", "sample", "worst_case_tree"]
