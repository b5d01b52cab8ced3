"""Network experiments: clusters, an assignment, exposure probabilities, and an effect."""

from localcore.experiments.clustering import cluster
from localcore.experiments.effects import effect
from localcore.experiments.probabilities import exposure

__all__ = ["cluster", "effect", "exposure"]
