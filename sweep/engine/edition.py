"""What a worker must share with its client. A client reads it by name, and so sends no code."""

import sys

from sweep._version import __version__
from sweep.modelling.identity import package_digest

EDITION = (
    f"{__version__} (code {package_digest()}, Python {sys.version_info[0]}.{sys.version_info[1]})"
)
