"""Fits each of transistordatabase's JSON files that is named, and prints the errors and the switching energies."""

import argparse
import time
from pathlib import Path

from spicebridge.api.fit import fit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--model", default="extended")
    arguments = parser.parse_args()
    for path in arguments.files:
        started = time.process_time()
        outcome = fit(path, "power-nmos", model=arguments.model)
        print(f"{path.stem}: {time.process_time() - started:.0f} CPU seconds")
        print("  " + "; ".join(f"{miss.name} {miss.amount}" for miss in outcome.result.misses))
        for sentence in (*outcome.check.sentences, *(note for note in outcome.result.notes if "Eon" in note)):
            print(f"  {sentence}")


if __name__ == "__main__":
    main()
