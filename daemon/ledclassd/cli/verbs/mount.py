"""Shows the LEDs as a tree like /sys/class/leds.

It runs until Ctrl-C, SIGTERM or an unmount."""

import contextlib
import errno
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ledclassd.cli.failure import Failure
from ledclassd.cli.mount.remote import Remote
from ledclassd.cli.mount.tree import Tree
from ledclassd.errors import quoted

_NO_MODULE = """mount needs the Python package mfusepy, which Debian 12 does not have
install ledclassd in a virtualenv with its extra: `pip install '.[fuse]'` in the source folder
that ledclass can mount the LEDs of a daemon that came from a package"""
_NO_LIBRARY = "mount needs libfuse; on Debian: `apt install fuse3`"
# What fuse_main returns after a signal varies with the version of libfuse.
_ENDED_BY_SIGNAL = (7, 8)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="an empty folder")
    parser.add_argument("--allow-other", action="store_true", help="let other users read the tree")


def run(options: Namespace) -> None:
    try:
        import mfusepy
    except ImportError:
        raise Failure(_NO_MODULE) from None
    except OSError:
        raise Failure(_NO_LIBRARY) from None
    folder = _vacant(options.folder)
    # Without this, libfuse 3.14 complains of its own default.
    threads = {"max_idle_threads": 10} if mfusepy.fuse_version_major >= 3 else {}
    with contextlib.closing(Remote(options.bus)) as remote:
        remote.led_names()
        try:
            mfusepy.FUSE(
                Tree(remote),
                str(folder),
                foreground=True,
                fsname="ledclass",
                subtype="ledclass",
                allow_other=options.allow_other,
                # It doubles the calls, and has nobody to keep out until others are let in.
                default_permissions=options.allow_other,
                # Files come and go, and change, without the kernel's knowing.
                direct_io=True,
                entry_timeout=0,
                negative_timeout=0,
                attr_timeout=0,
                **threads,
            )
        except RuntimeError as error:
            if error.args[0] not in _ENDED_BY_SIGNAL:
                raise Failure(
                    f"can't mount on {quoted(str(folder))}; it takes /dev/fuse and fusermount3"
                ) from None


def _vacant(folder: Path) -> Path:
    try:
        if any(folder.iterdir()):
            raise Failure(f"{quoted(str(folder))} is not empty; give an empty folder")
    except OSError as error:
        dead = f"; end the old mount with `fusermount3 -u {folder}`" * (error.errno == errno.ENOTCONN)
        raise Failure(f"can't mount on {quoted(str(folder))}: {error.strerror}{dead}") from None
    return folder.absolute()
