"""S-parameters from a table."""

from extractor.network.measurement import Measurement
from extractor.readers.sweeps import Hints
from extractor.readers.text import TextFile


def read_table(file: TextFile, hints: Hints) -> list[Measurement]:
    raise file.refusal(None, "is not Touchstone, MDM, MDIF or CITIfile.")
