from . import datasets as datasets
from ._analysis.causality import check_causality as check_causality
from ._analysis.report import CausalityReport as CausalityReport
from ._estimators.continuation import CausalFourierContinuation as CausalFourierContinuation
from ._estimators.delay import DelayEstimator as DelayEstimator
from ._estimators.entrywise import NetworkEstimator as NetworkEstimator
from ._estimators.features import DelayFeatures as DelayFeatures
from ._estimators.model_selection import InterleavedKFold as InterleavedKFold
from ._estimators.model_selection import delay_scorer as delay_scorer
from ._estimators.study import ResolutionStudy as ResolutionStudy
from ._estimators.study import resolution_study as resolution_study
from ._estimators.transformers import FrequencyBand as FrequencyBand
from ._estimators.transformers import MixedMode as MixedMode
from ._files.touchstone import read_touchstone as read_touchstone
from ._network.modes import to_mixed_mode as to_mixed_mode
from ._network.planes import port_delays as port_delays
from ._network.planes import remove_delay as remove_delay
from ._network.repair import enforce_causality as enforce_causality
from ._network.skew import skew as skew
from ._numerics.continuation.error_bound import ErrorBound as ErrorBound
from ._plots.displays import CausalityDisplay as CausalityDisplay
from ._plots.displays import ConvergenceDisplay as ConvergenceDisplay
from ._plots.displays import DelayMatrixDisplay as DelayMatrixDisplay
from ._plots.displays import ErrorCurveDisplay as ErrorCurveDisplay
from ._plots.displays import ImpulseResponseDisplay as ImpulseResponseDisplay

__version__: str
