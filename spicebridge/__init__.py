"""From measured transistor curves to a verified ngspice library.

`__init__.pyi` lists the public API. Each name is imported on first use, so that the command starts quickly.
"""

import lazy_loader

from spicebridge.released.finder import install as _keep_old_paths

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_keep_old_paths()
