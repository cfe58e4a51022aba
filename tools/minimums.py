"""Prints setup.cfg's minimum versions as exact pins for pip: python -m tools.minimums"""

import configparser
import re
from pathlib import Path

SETUP = Path(__file__).parents[1] / "setup.cfg"


def pins(setup: str) -> list[str]:
    """`name==version` for each `name>=version`, extras included."""
    config = configparser.ConfigParser()
    config.read_string(setup)
    lists = [config["options"]["install_requires"], *config["options.extras_require"].values()]
    found = re.findall(r"^([\w.-]+)(?:\[.*\])?\s*>=\s*([\w.]+)", "\n".join(lists), re.MULTILINE)
    return sorted({f"{name}=={version}" for name, version in found})


if __name__ == "__main__":
    print("\n".join(pins(SETUP.read_text(encoding="utf-8"))))
