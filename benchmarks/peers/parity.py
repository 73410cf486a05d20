"""The peers' work: Ho-Lee convexity and the FX-implied Euribor of each contract that a tick moves.

On the exchange session it is each listed combination's gap against its legs.

It is plain Python that numba can compile, and shares no code with stirscan. Each peer runs as
`python PEER.py TICKS.npz WORK`, says when its replay starts, times it, and prints one line of JSON.
"""

import json
import math
import sys
import time
from pathlib import Path

import numpy as np

YEAR_NS = 365 * 86_400 * 1e9


def gap_bp(terms, legs, mids, now_ns):
    """`legs` are the ids of Euribor, the Eurodollar, spot, and the points around both dates."""
    start_ns, euro_end_ns, dollar_end_ns, euro_accrual, dollar_accrual = terms[0:5]
    start_share, end_share, sigma_usd, sigma_eur = terms[5:9]
    t1 = (start_ns - now_ns) / YEAR_NS
    euro_years, dollar_years = (
        (euro_end_ns - start_ns) / YEAR_NS,
        (dollar_end_ns - start_ns) / YEAR_NS,
    )
    dollar_z = sigma_usd * sigma_usd * dollar_years * t1 * (dollar_years + t1 / 2)
    euro_z = sigma_eur * sigma_eur * euro_years * t1 * (euro_years + t1 / 2)
    dollar_log = math.log1p(dollar_accrual * (1 - mids[legs[1]] / 100)) - dollar_z
    spot = mids[legs[2]]
    at_start = spot + (mids[legs[3]] * (1 - start_share) + mids[legs[4]] * start_share) / 1e4
    at_end = spot + (mids[legs[5]] * (1 - end_share) + mids[legs[6]] * end_share) / 1e4
    growth = math.exp(dollar_log * euro_accrual / dollar_accrual + euro_z) * at_start / at_end
    return 100 * (mids[legs[0]] - (100 - 100 * (growth - 1) / euro_accrual))


def combination_gap_bp(weights, legs, mids, now_ns):
    """`legs` are the ids of the combination and of its contracts. A spare place has no weight."""
    total_bp = 0.0
    for place in range(len(legs)):
        total_bp += weights[place] * mids[legs[place]]
    return total_bp


GAPS = {"parity": gap_bp, "combinations": combination_gap_bp}


class Gaps:
    """The handler of the peers that call Python."""

    def __init__(self, ticks, work):
        self.gap_bp = GAPS[work]
        terms, legs = ticks["terms"].tolist(), ticks["legs"].tolist()
        self.mids = [math.nan] * len(ticks["uses"])
        self.contracts = [
            [(terms[n], legs[n]) for n in np.flatnonzero(row)] for row in ticks["uses"]
        ]
        self.count, self.total_bp = 0, 0.0

    def update(self, instrument, mid, now_ns):
        self.mids[instrument] = mid
        for terms, legs in self.contracts[instrument]:
            gap = self.gap_bp(terms, legs, self.mids, now_ns)
            if gap == gap:
                self.count += 1
                self.total_bp += gap


def load():
    return dict(np.load(sys.argv[1])), sys.argv[2]


def report(replay):
    """Time `replay`, which returns the answer."""
    print("started", flush=True)
    cpu, clock = time.process_time(), time.perf_counter()
    answer = replay()
    cpu, clock = time.process_time() - cpu, time.perf_counter() - clock
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    peak_kb = next((int(line.split()[1]) for line in lines if line.startswith("VmHWM")), math.nan)
    print(json.dumps([cpu, clock, peak_kb / 1e3, answer]), flush=True)
