#!/usr/bin/env python3
"""Joins the OpenCL sources into one C array: embed.py OUTPUT.c SOURCE..."""

import re
import sys
from pathlib import Path


def main(output: str, *sources: str) -> None:
    text = "".join(Path(source).read_text(encoding="utf-8") for source in sources)
    code = re.sub(r"(?m)^#include.*$", "", text).encode()
    rows = (",".join(map(str, code[at:at + 32])) for at in range(0, len(code), 32))
    Path(output).write_text("const char OPENCL_SOURCE[] = {\n" + ",\n".join(rows) + ",0};\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
