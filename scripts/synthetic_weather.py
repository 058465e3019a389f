"""Write the made-up weather of examples/seasonal-wind: westerlies in winter, easterlies in summer, and noise."""

import datetime
from pathlib import Path

import numpy as np

TARGET = Path(__file__).parent.parent / "examples" / "seasonal-wind" / "weather.csv"


def main() -> None:
    days = np.arange(365)
    noise = np.random.default_rng(1).normal(0, 1.2, (2, len(days)))
    east, north = 1 + 3 * np.cos(2 * np.pi * days / 365) + noise[0], 0.5 + noise[1]
    origins = np.degrees(np.arctan2(-east, -north)) % 360
    lines = ["# Synthetic daily weather. These are not measurements.", "date,wind speed (m/s),wind direction (degrees)"]
    for day, speed, origin in zip(days.tolist(), np.hypot(east, north), origins, strict=True):
        lines.append(f"{datetime.date(2021, 1, 1) + datetime.timedelta(day)},{speed:.1f},{origin:.0f}")
    TARGET.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
