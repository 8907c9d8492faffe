"""Time from a signal, or from starting `pimlab off`, until the generators answer that RF is off.

A real `pimlab run` soaks on served instruments, and a plain client polls the generators.
"""

import signal
import sys
import tempfile
import time
from pathlib import Path

from tests.safety.served_lab import ENDLESS, FIRST, PATIENCE_S, SWEEP, finish, served_lab, wait_for
from tests.safety.tap import SWALLOW

TARGET_S = 2.0
REPEATS = 3
SITUATIONS = ("Reading", "In a sweep that never ends", "The other generator silent")
SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGKILL")
CAUSES = (*(SIGNALS if sys.platform != "win32" else ()), "pimlab off")


def time_to_rf_off_s(cause, situation):
    in_sweep, other_dead = (situation == each for each in SITUATIONS[1:])
    with tempfile.TemporaryDirectory() as folder, served_lab(Path(folder), steps=ENDLESS) as lab:
        lab.set("analyzer", timeout="600 s")
        process = lab.start()
        third_sweep = lab.taps["analyzer"].when(SWEEP, lambda: SWALLOW if in_sweep else None, 3)
        assert third_sweep.wait(PATIENCE_S) and lab.rf() == [True, True]
        if other_dead:
            lab.taps[FIRST].spoil("stall")
        start_s = time.perf_counter()
        if cause == "pimlab off":
            lab.pimlab("off", "--bench", lab.bench)
        else:
            process.send_signal(getattr(signal, cause))
        wait_for(lambda: lab.rf() == [other_dead, False], "RF off")
        took_s = time.perf_counter() - start_s
        lab.taps[FIRST].spoil(None)
        finish(process)
    return took_s


def main():
    print(f"Seconds to RF off, the slowest of {REPEATS}. The target is {TARGET_S:g} s.\n")
    print(f"| Cause | {' | '.join(SITUATIONS)} |\n|{'---|' * (len(SITUATIONS) + 1)}")
    for cause in CAUSES:
        times_s = [max(time_to_rf_off_s(cause, s) for _ in range(REPEATS)) for s in SITUATIONS]
        print(f"| `{cause}` | {' | '.join(f'{each:.2f}' for each in times_s)} |", flush=True)


if __name__ == "__main__":
    main()
