# The whole public interface. A line here is all that a new name needs.
from .api.batch import batch as batch
from .api.check import Checked as Checked
from .api.check import check as check
from .api.compare import Comparison as Comparison
from .api.compare import compare as compare
from .api.export import Exported as Exported
from .api.export import export as export
from .api.init import Initialised as Initialised
from .api.init import init as init
from .api.network import network_baselines as network_baselines
from .api.network import network_clocks as network_clocks
from .api.network import network_corrections as network_corrections
from .api.network import network_ifcb as network_ifcb
from .api.outages import OutageStudy as OutageStudy
from .api.outages import outages as outages
from .api.run import Result as Result
from .api.run import run as run
from .api.simulate import demo as demo
from .api.simulate import simulate as simulate
from .api.study import Study as Study
from .api.study import predict_isb as predict_isb
from .api.study import study_biases as study_biases
from .api.study import study_convergence as study_convergence
from .api.study import study_isb as study_isb
from .api.study import study_products as study_products
from .api.study import study_quality as study_quality
from .api.study import study_time_transfer as study_time_transfer
from .engine.config import RunConfig as RunConfig
from .records.errors import InputError as InputError

__version__: str
