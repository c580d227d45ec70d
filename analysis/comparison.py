"""Compare each of the paper's means with ours, in combined standard errors."""

import numpy as np
from common import CONFIGURATION, beside_published, save

PUBLISHED_RUNS = 100

if __name__ == "__main__":
    points = beside_published().drop_duplicates(CONFIGURATION)
    combined = np.hypot(points.error, points.published_std / np.sqrt(PUBLISHED_RUNS))
    points = points.assign(z=(points["mean"] - points.published_mean) / combined)
    save("comparison", points.drop(columns="error"))

    if absent := points.z.isna().sum():
        print(f"{absent} of the paper's {len(points)} points have no runs in this folder.")
    points = points.dropna(subset="z")
    within = points.z.abs() <= 3
    print(
        f"{within.sum()} of {len(points)} means ({within.mean():.1%}) lie within three combined "
        f"standard errors of the published ones. z has mean {points.z.mean():.2f} and standard "
        f"deviation {points.z.std():.2f}."
    )
    if not within.all():
        shown = [*CONFIGURATION, "published_mean", "mean", "z"]
        print(points.loc[~within, shown].to_string(index=False, float_format="{:.4g}".format))
