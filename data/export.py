"""Export the bundled data sets from R's locfit and coin: python data/export.py"""

from pathlib import Path

from erlangsurv import rbridge


def export(folder: Path) -> None:
    gastric = rbridge.load_dataset("GTSG", "coin").astype({"time": int, "event": int})
    for name, frame in (("liver", rbridge.load_liver()), ("gastric", gastric[["time", "event", "group"]])):
        frame.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    export(Path(__file__).parent)
