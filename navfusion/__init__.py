"""GNSS, IMU, camera and odometer logs to a centimetre-level trajectory.

`__init__.pyi` lists the public interface. Each name is imported on first use, so that `--help` is quick.
"""

import lazy_loader

from navfusion._version import VERSION as __version__  # noqa: F401

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
