"""The made-up year of the `year-profile` example. `python -m tests.synthetic_year` prints its file."""

import numpy as np

_TITLE = "# Synthetic data made from daily and seasonal shapes and random noise. It is no real feeder's record."


def _bump(hour, at, width):
    return np.exp(-((((hour - at + 12) % 24 - 12) / width) ** 2))


def _drift(generator, count, memory):
    """Noise with a standard deviation of 1 that changes over about `memory` steps."""
    window = np.exp(-np.arange(6 * memory) / memory)
    return np.convolve(generator.normal(size=count + len(window) - 1), window, "valid") / np.linalg.norm(window)


def year_text():
    generator, step = np.random.default_rng(2023), np.arange(8760)
    times, hour, day = np.datetime64("2023-01-01T00:00") + 60 * step, step % 24, step // 24
    winter, weekend = np.cos(2 * np.pi * (day - 15) / 365), np.isin(day % 7, (0, 6))
    shape = 0.36 + (0.36 - 0.12 * weekend) * _bump(hour, 11, 4.5) + 0.46 * _bump(hour, 19.5, 3)
    load = shape * (1 + 0.14 * winter) * (1 + 0.035 * _drift(generator, 8760, 30))
    load /= load.max()
    sun = np.maximum(np.cos(2 * np.pi * (hour - 12) / 24) - 0.05 - 0.3 * winter, 0)
    solar = 0.9 * sun / sun.max() * np.clip(0.75 + 0.25 * _drift(generator, 8760, 20), 0.1, 1)
    price = 25 + 95 * load - 25 * solar + 6 * _drift(generator, 8760, 48)
    rows = [
        f"{str(time).replace('T', ' ')},{factor:.3f},{money:.1f},{round(share, 2):g}"
        for time, factor, money, share in zip(times, load, price, solar, strict=True)
    ]
    return "\n".join([_TITLE, "time,load_factor,price_per_mwh,solar_factor", *rows]) + "\n"


if __name__ == "__main__":
    print(year_text(), end="")
