"""Text files as people save them, and the numbers in their lines."""

import codecs
import gzip
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from model import BadFile

DEEPEST_INCLUDE = 20


def read_lines(path: Path) -> list[str]:
    data = path.read_bytes()
    data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    marked = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if marked else "utf-16-le" if data[1:2] == b"\0"
                           else "utf-16-be" if data[:1] == b"\0" else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def included_file(folder: Path, name: str, depth: int) -> Path:
    path = folder / name.strip(" \t\"'").replace("\\", "/")
    if depth >= DEEPEST_INCLUDE:
        raise BadFile(f"{path.name} is included without end")
    if not path.is_file():
        raise BadFile(f"it includes {path}, which is not there")
    return path


@dataclass
class Lines:
    """A run of a file's lines. `source` is empty for the file that was given."""
    text: list[str]
    first: int
    source: str = ""

    def fault(self, index: int, cause: str) -> BadFile:
        return BadFile(f"line {self.first + index}{self.source and ' of '}{self.source}: {cause}")

    def numbers(self, kind: Any = np.int64) -> Any:
        """Commas or spaces part them, and an exponent may be Fortran's."""
        def convert(text: str) -> Any:
            return np.array(text.lower().replace(",", " ").replace("d", "e").split(), dtype=kind)
        try:
            return convert(" ".join(self.text))
        except (ValueError, OverflowError):
            for index, line in enumerate(self.text):
                try:
                    convert(line)
                except (ValueError, OverflowError):
                    raise self.fault(index, f"expected {'' if kind is float else 'whole '}numbers "
                                            f"but found '{line.strip()[:60]}'") from None
            raise

    def table(self, width: int, kind: Any = np.int64) -> Any:
        """A row may run over several lines."""
        values = self.numbers(kind)
        if len(values) % width:
            raise self.fault(0, f"the list that starts here needs {width} numbers for each item, "
                                "but some are missing or left over")
        return values.reshape(-1, width)
