"""What an adapter's `pages_many` can say of a vertex, beside its pages or its error."""

from localcore.errors import SourceError


class Postponed(SourceError):
    """The batch did not get to this list, and another batch may."""

    def __init__(self) -> None:
        super().__init__("the batch did not get to this list")
