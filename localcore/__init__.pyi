from . import experiments as experiments
from . import studies as studies
from . import testing as testing
from .errors import CacheError as CacheError
from .errors import HiddenVertex as HiddenVertex
from .errors import LocalcoreError as LocalcoreError
from .errors import MissingVertex as MissingVertex
from .errors import SourceError as SourceError
from .errors import UsageError as UsageError
from .estimator import Estimator as Estimator
from .partial_graph import PartialGraph as PartialGraph
from .proofs.verification import verify as verify
from .records import Approximation as Approximation
from .records import Community as Community
from .records import CoreNumber as CoreNumber
from .records import Estimate as Estimate
from .records import Innermost as Innermost
from .records import Stats as Stats
from .sources.protocol import Page as Page
from .sources.protocol import SidePage as SidePage
from .sources.protocol import charge_extra_request as charge_extra_request
from .sync import approximate as approximate
from .sync import community as community
from .sync import core_numbers as core_numbers
from .sync import estimate as estimate
from .sync import innermost as innermost

__version__: str
