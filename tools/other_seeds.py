"""Run the five replications at other seeds, and record for the ledger which verdicts move.

python tools/other_seeds.py 1 2 3      takes about as long as the replications, for each seed
"""

import argparse
import json
import os
from pathlib import Path

from iccpy.ledger import load

ROOT = Path(__file__).resolve().parent.parent
RECORD = ROOT / "data" / "other_seeds.json"


def compare(chapter: str, seed: int) -> dict[str, object]:
    standard, ledger = load(chapter).to_frame()["verdict"], load(chapter, seed=seed)
    verdicts = ledger.to_frame()["verdict"]
    moved = {name: [was, verdicts[name]] for name, was in standard.items() if was != verdicts[name]}
    print(f"{chapter:<28}seed {seed}: {len(moved)} moved", *ledger.doubts, sep="; ", flush=True)
    return {
        "chapter": chapter,
        "seed": seed,
        "standard": standard.value_counts().sort_index().to_dict(),
        "doubts": ledger.doubts,
        "moved": moved,
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("seeds", nargs="+", type=int, metavar="SEED")
    seeds = list(dict.fromkeys(parser.parse_args().seeds))
    os.environ["ICCPY_PROGRESS"] = "0"
    chapters = sorted(path.stem for path in (ROOT / "notebooks").glob("0[1-5]_*.py"))
    runs = ",\n".join(json.dumps(compare(x, seed)) for x in chapters for seed in seeds)
    command = json.dumps(" ".join(["python tools/other_seeds.py", *map(str, seeds)]))
    partial = RECORD.with_suffix(".partial")
    partial.write_text(f'{{"command": {command}, "runs": [\n{runs}\n]}}\n', encoding="utf-8")
    partial.replace(RECORD)


if __name__ == "__main__":
    main()
