from .folder import Batch as Batch
from .folder import load as load
from .outputs import parse_parameters as parse_parameters
from .outputs import record as record
from .reports import assess as assess
from .reports import recommend as recommend
from .running import run as run
from .starter import init as init
