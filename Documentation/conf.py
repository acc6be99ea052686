# SPDX-License-Identifier: GPL-2.0-only
"""Sphinx settings for "make docs", which provides KERNEL_SOURCE."""

import os
import re
import sys
from pathlib import Path

repo: Path = Path(__file__).resolve().parent.parent
kernel: Path = Path(os.environ["KERNEL_SOURCE"])
kbuild: str = (repo / "nettypool/Kbuild").read_text()

project: str = "nettypool"
release: str = re.findall(r"^NP_VERSION := (\S+)", kbuild, re.M)[0]
highlight_language: str = "none"
html_show_copyright: bool = False
html_theme_options: dict[str, str] = {"page_width": "1250px"}

sys.path.insert(0, str(kernel / "Documentation/sphinx"))
extensions: list[str] = ["kerneldoc"]
kerneldoc_bin: str = str(kernel / "scripts/kernel-doc")
kerneldoc_srctree: str = str(repo)
