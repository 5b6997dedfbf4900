# From goals to final widths. Solves are stored by content, so a job that reruns solves only what is new.

# Besides the board, the keys on which everything after the look-up tables depends.
SOLVED = ("goal", "free", "frequencies")


wildcard_constraints:
    design="[^/]+",
    name="[A-Za-z0-9_]+",
    point="[0-9.e-]+",
    case="[a-z_-]+",


rule set_goals:
    output:
        "results/{design}/goals.json",
    log:
        "results/{design}/logs/set_goals.log",
    localrule: True
    params:
        command=wiring.command("set_goals"),
        design=wiring.digest("goal"),
    message:
        "{wildcards.design}: closed-form goals"
    shell:
        "{params.command} {log:q}"


rule solve_table_point:
    input:
        wiring.earlier_tables,
    output:
        "results/{design}/solves/lookup-{name}/{point}.csv",
        "results/{design}/solves/lookup-{name}/{point}.yaml",
    log:
        "results/{design}/logs/lookup-{name}-{point}.log",
    resources:
        mem_mb=wiring.memory("point"),
        runtime=wiring.runtime("point"),
    params:
        command=wiring.command("solve_table_point"),
        design=wiring.digest(),
    message:
        "{wildcards.design}: table point {wildcards.name} = {wildcards.point}"
    shell:
        "{params.command} {log:q} {wildcards.name} {wildcards.point}"


rule look_up:
    input:
        "results/{design}/goals.json",
        wiring.earlier_tables,
        wiring.table_points,
    output:
        "results/{design}/lookup/{name}.json",
    log:
        "results/{design}/logs/lookup-{name}.log",
    priority: 1
    resources:
        mem_mb=wiring.memory("table"),
        runtime=wiring.runtime("table"),
    params:
        command=wiring.command("look_up"),
        design=wiring.digest("goal", "free"),
    message:
        "{wildcards.design}: look-up table for {wildcards.name}"
    shell:
        "{params.command} {log:q} {wildcards.name}"


rule tune:
    input:
        wiring.earlier_tables,
    output:
        "results/{design}/tuning.json",
    log:
        "results/{design}/logs/tune.log",
    priority: 1
    resources:
        mem_mb=wiring.memory("tune"),
        runtime=wiring.runtime("tune"),
    params:
        command=wiring.command("tune"),
        design=wiring.digest(*SOLVED),
    message:
        "{wildcards.design}: fine-tuning"
    shell:
        "{params.command} {log:q}"


rule solve_susceptibility_point:
    input:
        "results/{design}/tuning.json",
    output:
        "results/{design}/solves/susceptibilities-{name}/{point}.csv",
        "results/{design}/solves/susceptibilities-{name}/{point}.yaml",
    log:
        "results/{design}/logs/susceptibilities-{name}-{point}.log",
    resources:
        mem_mb=wiring.memory("point"),
        runtime=wiring.runtime("point"),
    params:
        command=wiring.command("solve_susceptibility_point"),
        design=wiring.digest(*SOLVED),
    message:
        "{wildcards.design}: susceptibilities at {wildcards.name} = {wildcards.point}"
    shell:
        "{params.command} {log:q} {wildcards.name} {wildcards.point}"


rule polish:
    input:
        "results/{design}/tuning.json",
    output:
        "results/{design}/polish.json",
        "results/{design}/final.yaml",
    log:
        "results/{design}/logs/polish.log",
    priority: 1
    resources:
        mem_mb=wiring.memory("polish"),
        runtime=wiring.runtime("polish"),
    params:
        command=wiring.command("polish"),
        design=wiring.digest(*SOLVED, "polish"),
    message:
        "{wildcards.design}: polishing over all angles"
    shell:
        "{params.command} {log:q}"


rule solve_tolerance_case:
    input:
        "results/{design}/polish.json",
    output:
        "results/{design}/solves/tolerance/{case}.csv",
        "results/{design}/solves/tolerance/{case}.yaml",
    log:
        "results/{design}/logs/tolerance-{case}.log",
    resources:
        mem_mb=wiring.memory("tolerance"),
        runtime=wiring.runtime("tolerance"),
    params:
        command=wiring.command("solve_tolerance_case"),
        design=wiring.digest(*SOLVED, "tolerances"),
    message:
        "{wildcards.design}: tolerance case {wildcards.case}"
    shell:
        "{params.command} {log:q} {wildcards.case}"


rule assess_tolerances:
    input:
        "results/{design}/polish.json",
        wiring.tolerance_cases,
    output:
        "results/{design}/tolerance.json",
    log:
        "results/{design}/logs/assess_tolerances.log",
    localrule: True
    params:
        command=wiring.command("assess_tolerances"),
        design=wiring.digest(*SOLVED, "tolerances"),
    message:
        "{wildcards.design}: spread and yield"
    shell:
        "{params.command} {log:q}"


rule validate:
    input:
        "results/{design}/tuning.json",
        "results/{design}/polish.json",
        "results/{design}/tolerance.json",
    output:
        "results/{design}/summary.json",
    log:
        "results/{design}/logs/validate.log",
    localrule: True
    params:
        command=wiring.command("summarise"),
        design=wiring.digest(*SOLVED, "published"),
    message:
        "{wildcards.design}: validation"
    shell:
        "{params.command} {log:q}"
