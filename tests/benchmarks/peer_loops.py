"""One measurement loop for each tool, written as its own documentation suggests.

`python peer_loops.py TOOL FOLDER OUT COUNT` switches RF on, stores COUNT readings and prints a line
after each. FOLDER holds the served bench, and the exchanges that pimlab makes for one reading.
Nothing is imported at the top that a tool would not load itself, as start-up is timed.
"""

import json
import os
import socket
import sys
from pathlib import Path

ANGLE_DEG, RBW_HZ = -3.0, 10e3


def done():
    os.write(1, b"reading\n")


def with_pimlab(folder, out, count):
    import pimlab

    with pimlab.connect(folder / "campaign.toml", folder / "served.toml", out=out) as bench:
        bench.move(ANGLE_DEG)
        bench.rf_on()
        for _ in range(count):
            bench.read("f1", rbw_hz=RBW_HZ)
            done()


class Exchanges:
    """pimlab's exchanges, made through any tool's pyvisa resources."""

    def __init__(self, folder, open_resource):
        plan = json.loads((folder / "exchanges.json").read_text(encoding="utf-8"))
        self._steps = plan["exchanges"]
        self.resources = {name: open_resource(name, at) for name, at in plan["resources"].items()}
        for resource in self.resources.values():
            resource.read_termination = resource.write_termination = "\n"
            # Without this each write and query stalls for 44 ms, which would only flatter pimlab.
            link = resource.visalib.sessions[resource.session].interface
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def switch(self, state):
        for name, resource in self.resources.items():
            if name.startswith("generators"):
                resource.write(f"OUTP:STAT {state}")
                resource.query("OUTP:STAT?")

    def read(self):
        for name, query, binary in self._steps:
            if binary:
                pairs = self.resources[name].query_binary_values(query, "f")
            else:
                self.resources[name].query(query)
        return max(pairs[1::2])


def with_bare_pyvisa(folder, out, count):
    import pyvisa

    manager = pyvisa.ResourceManager("@py")
    bench = Exchanges(folder, lambda _, address: manager.open_resource(address))
    bench.switch(1)
    try:
        with out.open("w", encoding="utf-8") as file:
            for _ in range(count):
                print(bench.read(), file=file, flush=True)
                os.fsync(file.fileno())
                done()
    finally:
        bench.switch(0)


def with_pymeasure(folder, out, count):
    from pymeasure.experiment import Procedure, Results, Worker
    from pymeasure.instruments import Instrument

    instruments = []

    def open_resource(name, address):
        instruments.append(Instrument(address, name, includeSCPI=False, visa_library="@py"))
        return instruments[-1].adapter.connection

    class Levels(Procedure):
        DATA_COLUMNS = ("level",)

        def startup(self):
            self.bench = Exchanges(folder, open_resource)
            self.bench.switch(1)

        def execute(self):
            for _ in range(count):
                self.emit("results", {"level": self.bench.read()})
                done()

        def shutdown(self):
            self.bench.switch(0)

    worker = Worker(Results(Levels(), str(out)))
    worker.start()
    worker.join(timeout=3600)


def with_qcodes(folder, out, count):
    from qcodes.dataset import (
        Measurement,
        initialise_or_create_database_at,
        load_or_create_experiment,
    )
    from qcodes.instrument import VisaInstrument
    from qcodes.parameters import Parameter

    instruments = []

    def open_resource(_, address):
        instruments.append(VisaInstrument(f"i{len(instruments)}", address, visalib="@py"))
        return instruments[-1].visa_handle

    bench = Exchanges(folder, open_resource)
    initialise_or_create_database_at(out)
    measurement = Measurement(load_or_create_experiment("levels", "dish"))
    level = Parameter("level", unit="dBm", get_cmd=bench.read)
    measurement.register_parameter(level)
    measurement.add_before_run(bench.switch, (1,))
    measurement.add_after_run(bench.switch, (0,))
    with measurement.run() as saver:
        for _ in range(count):
            saver.add_result((level, level()))
            done()


LOOPS = {
    "pimlab": with_pimlab,
    "bare pyvisa": with_bare_pyvisa,
    "PyMeasure": with_pymeasure,
    "QCoDeS": with_qcodes,
}

if __name__ == "__main__":
    tool, folder, out, count = sys.argv[1:]
    LOOPS[tool](Path(folder), Path(out), int(count))
