"""Reads what `discotex run field-1 --observe 4 --out first` wrote, and prints the last Psi at x = 4."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

folder = Path(sys.argv[1])
# The parser that pandas uses by default can be wrong in the last digit.
series = pd.read_csv(folder / "series.csv", float_precision="round_trip")
table = np.loadtxt(folder / "series.csv", delimiter=",", skiprows=1)
field = np.load(folder / "field.npy")  # [snapshot, node, (Psi, Pi)]
record = json.loads((folder / "record.json").read_text())

copies = {
    series["psi_re@x=4"].iloc[-1],
    table[-1, 1],
    field[-1, -1, 0].real,
    record["result"]["observers"][0]["psi"][0],
}
print(*copies)
sys.exit(0 if len(copies) == 1 else "the files disagree")
