# Options: --config accuracy=draft|normal|fine memory=GB designs=[FILE,...]. The default designs are the paper's two.

from workflow.processes.stopping import stop_jobs_on_signals
from workflow.wiring import OF_CANDIDATES, RULES, SAMPLING_CORES, SOLVED, wire

wiring = wire(config, checkpoints, workflow)
wiring.workflow = workflow


wildcard_constraints:
    design="[^/]+",
    name="[A-Za-z0-9_]+",
    point="[0-9.e-]+",
    case="[a-z_-]+",
    batch="[0-9]+",
    start="[a-z]",
    slot="[0-9]+",
    place="[a-z]",


include: RULES / "tables.smk"
include: RULES / "search.smk"
include: RULES / "sweep.smk"
include: RULES / "beam.smk"
include: RULES / "constructions.smk"
include: RULES / "outputs.smk"


localrules:
    all,
    lookup,
    boards,
    convergence,


rule all:
    default_target: True
    input:
        wiring.outputs("all"),
        wiring.made_earlier("boards"),
        wiring.made_earlier("convergence"),


rule lookup:
    input:
        wiring.outputs("lookup"),


rule boards:
    input:
        wiring.outputs("boards"),
        wiring.reports_that_show_boards(),


rule convergence:
    input:
        wiring.outputs("convergence"),


onstart:
    stop_jobs_on_signals()


onsuccess:
    wiring.announce()
