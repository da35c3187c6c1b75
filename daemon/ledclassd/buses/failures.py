"""The kernel's errors, put in words that name the cause and the fix."""

import errno
import os
from collections.abc import Mapping

_NO_ACCESS = "install ledclassd's udev rules, or run as a member of the group that owns it"
_GONE = "the device has been removed"
_REMEDIES = {
    errno.EACCES: _NO_ACCESS,
    errno.EPERM: "a sandbox forbids it; under systemd, see DeviceAllow= in the unit",
    errno.EROFS: "a sandbox forbids it; under systemd, see ProtectKernelTunables= in the unit",
    errno.ENODEV: _GONE,
    errno.ESHUTDOWN: _GONE,
}


def explained(error: OSError, subject: str, remedies: Mapping[int, str] | None = None) -> OSError:
    """The same errno, with what failed and what to do. `remedies` adds to the common ones."""
    number = error.errno or errno.EIO
    remedy = {**_REMEDIES, **(remedies or {})}.get(number)
    return OSError(number, f"{subject}: {os.strerror(number)}" + (f"; {remedy}" if remedy else ""))
