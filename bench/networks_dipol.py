"""optimize_pypsa on one thread, from the network in memory to the results in it.

    networks_dipol.py SECONDS REPEATS NETWORK.nc

No turn starts after 300 times SECONDS.
"""

import logging
import sys
import time

import dipol
import pypsa


def main() -> None:
    seconds, repeats, path = sys.argv[1:]
    logging.disable(logging.WARNING)
    end = time.perf_counter() + 300 * float(seconds)
    for _ in range(int(repeats)):
        network = pypsa.Network(path)
        started = time.process_time()
        plan = dipol.optimize_pypsa(network, threads=1, progress=False).plan
        print(f"whole {time.process_time() - started}")
        if plan.status != "optimal":
            sys.exit("dipol did not close the gap")
        print(f"cost {network.objective}\ngap {plan.gap}")
        print(f"snapshots {len(network.snapshots)}\ncapacities {len(plan.built)}")
        if time.perf_counter() > end:
            break


if __name__ == "__main__":
    main()
