from . import analysis as analysis
from . import batch as batch
from . import data as data
from . import doe as doe
from . import learning as learning
from . import panels as panels
from . import plots as plots
from . import scenario as scenario
from . import search as search
from .base.display import Shown as Shown
from .base.errors import InputError as InputError
from .base.errors import InputWarning as InputWarning
from .base.estimates import Estimate as Estimate
from .base.tables import save_table as save_table
from .data.bills import read_bills as read_bills
from .data.entries import catalog as catalog
from .data.meter import read_trace as read_trace
from .data.weather import read_weather as read_weather
from .economics.bill import bill as bill
from .economics.life_cycle import cost as cost
from .engine.result import Result as Result
from .engine.simulation import simulate as simulate
from .learning.fit import learn as learn
from .learning.model import Model as Model
from .scenario.site import Scenario as Scenario
from .scenario.tariff import read_tariff as read_tariff

__version__: str
