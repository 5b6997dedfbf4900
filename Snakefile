# Options: --config accuracy=draft|normal|fine memory=GB designs=[FILE,...]. The default designs are the paper's two.

from workflow.design.searched import SearchedDesign
from workflow.design.swept import SweptDesign
from workflow.processes.stopping import stop_jobs_on_signals
from workflow.wiring import RULES, SOLVED, wire

wiring = wire(config, checkpoints, workflow)


wildcard_constraints:
    design="[^/]+",
    name="[A-Za-z0-9_]+",
    point="[0-9.e-]+",
    case="[a-z_-]+",
    batch="[0-9]+",
    start="[a-z]",


include: RULES / "tables.smk"
include: RULES / "search.smk"
include: RULES / "sweep.smk"
include: RULES / "outputs.smk"


localrules:
    all,
    lookup,
    boards,
    convergence,


rule all:
    default_target: True
    input:
        wiring.reports(),
        wiring.targets("touchstone"),
        wiring.extras(),


rule lookup:
    input:
        wiring.tables(),


rule boards:
    input:
        wiring.boards(),


rule convergence:
    input:
        wiring.targets("convergence"),


onstart:
    stop_jobs_on_signals()


onsuccess:
    wiring.announce()
