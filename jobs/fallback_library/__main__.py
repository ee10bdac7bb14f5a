"""Remakes the library of fallback curves: python -m jobs.fallback_library FOLDER

It runs input/library.yaml in FOLDER, which takes about 30 core-minutes. If it is stopped, run it
again to carry on.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas

import tidalmpi
from jobs.fallback_library import design
from jobs.fallback_library.tabulation import tabulate

PROJECT = Path(__file__).parents[2]


def surveyed(folder: Path, masses: str, ranks: int) -> tidalmpi.Results:
    folder.mkdir(parents=True, exist_ok=True)
    survey, output = folder / "library.yaml", folder / "library.h5"
    if not survey.exists():
        rows = pandas.DataFrame(design.encounters(graded=masses == "graded"))
        rows.to_csv(folder / "library.csv", index=False, mode="x")
        text = (PROJECT / "input/library.yaml").read_text()
        survey.write_text(text.replace("masses: equal", f"masses: {masses}"))
    words = ["mpirun", "-n", ranks, sys.executable, "-m", "tidalmpi", survey, "--output", output]
    subprocess.run([str(word) for word in words], check=True)
    return tidalmpi.load(output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--ranks", type=int, default=(os.cpu_count() or 1) + 1)
    options = parser.parse_args()
    surveys = [surveyed(options.folder / m, m, options.ranks) for m in ("equal", "graded")]
    np.savez_compressed(PROJECT / "tidalmpi/flares/library.npz", **tabulate(surveys))


if __name__ == "__main__":
    main()
