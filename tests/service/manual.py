"""The commands of docs/installing.md, so that tests run what a reader would."""

import re

from support.processes import REPOSITORY

PAGE = (REPOSITORY / "docs/installing.md").read_text()


def commands(containing):
    (block,) = (block for block in re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL) if containing in block)
    return block
