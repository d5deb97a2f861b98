"""Time limits on 10,000 synthetic bonds: python -m tests.weighting.benchmark"""

import time

from rulebook.weighting import LimitError, apply_limits
from tests.weighting.build import market, three_caps

CASES = {
    "loose": {},
    "tight": {"issuer_cap": 0.0003, "country_cap": 0.02},
    "infeasible": {"issuer_cap": 0.0001, "country_cap": 0.02, "bucket_cap": 0.3},
}

if __name__ == "__main__":
    weights, *columns = market(1, bonds=10_000, issuers=1_500, countries=60)
    for name, bounds in CASES.items():
        start = time.process_time()
        try:
            result = f"passes: {apply_limits(weights, three_caps(*columns, **bounds), max_passes=10_000).passes}"
        except LimitError as error:
            result = error.cause
        print(f"{name:12}{time.process_time() - start:6.2f} s  {result}")
