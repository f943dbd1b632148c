"""Prints the median seconds of a daily `predict`, in whichever version of evofuzzy is imported."""

import sys
import time

import pandas as pd

from evofuzzy import LoadForecaster


def median_seconds(data: str) -> float:
    frame = pd.read_csv(f"{data}/contests/isone_2003_2014.csv.gz", index_col=0, parse_dates=True)
    model = LoadForecaster(holidays="US", exog=["temperature"]).fit(frame[:"2005-06-30"])
    seconds = []
    for end in pd.date_range("2005-07-01 23:00", periods=150):
        load, weather = frame["load"][:end], frame[["temperature"]][: end + pd.Timedelta(days=1)]
        start = time.perf_counter()
        model.predict(load, weather)
        seconds.append(time.perf_counter() - start)
    return float(pd.Series(seconds).median())


if __name__ == "__main__":
    print(median_seconds(sys.argv[1]))
