# Options: --config accuracy=draft|normal|fine designs=[FILE,...]. Without designs, the paper's two are made.

from workflow.wiring import RULES, wire

wiring = wire(config)


include: RULES / "design.smk"
include: RULES / "outputs.smk"


localrules:
    all,
    lookup,
    boards,
    convergence,


rule all:
    default_target: True
    input:
        wiring.targets("report.html"),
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


onsuccess:
    wiring.announce()
