"""The 95% band of a fitted learner's predictions, which a fit's words and figure both use."""

import pandas as pd


def with_bands(predictions: pd.DataFrame) -> pd.DataFrame:
    """Add each bin's band, from `band_low` to `band_high`, and whether the data are `inside` it.

    The band is predicted +/- 1.96 error, limited to the range 0 to 1.
    """
    margin = 1.96 * predictions["error"]
    low, high = ((predictions["predicted"] + way * margin).clip(0, 1) for way in (-1, 1))
    inside = predictions["observed"].between(low - 1e-9, high + 1e-9)
    return predictions.assign(band_low=low, band_high=high, inside=inside)
