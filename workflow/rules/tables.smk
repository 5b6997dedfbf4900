# The paper's method: ideal sheets, look-up tables, tuning and polish. Solves are stored by content, so a job that
# reruns solves only what is new. After each checkpoint, the run may turn to a search.


rule set_goals:
    input:
        wiring.revision,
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
        wiring.revision,
        wiring.earlier_tables,
    output:
        "results/{design}/solves/lookup-{name}/{point}.csv",
        "results/{design}/solves/lookup-{name}/{point}.yaml",
    log:
        "results/{design}/logs/lookup-{name}-{point}.log",
    resources:
        mem_mb=wiring.memory("solve_table_point"),
        runtime=wiring.runtime("solve_table_point"),
    params:
        command=wiring.command("solve_table_point"),
        design=wiring.digest(),
    message:
        "{wildcards.design}: table point {wildcards.name} = {wildcards.point}"
    shell:
        "{params.command} {log:q} {wildcards.name} {wildcards.point}"


checkpoint look_up:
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
        mem_mb=wiring.memory("look_up"),
        runtime=wiring.runtime("look_up"),
    params:
        command=wiring.command("look_up"),
        design=wiring.digest("goal", "free"),
    message:
        "{wildcards.design}: look-up table for {wildcards.name}"
    shell:
        "{params.command} {log:q} {wildcards.name}"


rule draw_tables:
    input:
        wiring.tables_made,
    output:
        touch("results/{design}/lookup/figures.done"),
    log:
        "results/{design}/logs/draw_tables.log",
    localrule: True
    params:
        command=wiring.command("draw_tables"),
        design=wiring.digest("plots"),
    message:
        "{wildcards.design}: figures of the look-up tables"
    shell:
        "{params.command} {log:q}"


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
        mem_mb=wiring.memory("solve_susceptibility_point"),
        runtime=wiring.runtime("solve_susceptibility_point"),
    params:
        command=wiring.command("solve_susceptibility_point"),
        design=wiring.digest(*SOLVED),
    message:
        "{wildcards.design}: susceptibilities at {wildcards.name} = {wildcards.point}"
    shell:
        "{params.command} {log:q} {wildcards.name} {wildcards.point}"


checkpoint polish:
    input:
        "results/{design}/tuning.json",
    output:
        "results/{design}/polish.json",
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
