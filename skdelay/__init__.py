"""When does each path of a network start to respond, and is the data causal?"""

import lazy_loader

from . import _migrations

__version__ = "0.6.0"

# The public names are listed in __init__.pyi. Each is imported on first use, so that the command
# does not wait for scikit-learn.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_migrations.keep_importable()
