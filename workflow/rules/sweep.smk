# A design with no goal: every combination of its variables.


rule solve_sweep_points:
    input:
        wiring.revision,
    output:
        "results/{design}/sweep/{batch}.json",
    log:
        "results/{design}/logs/sweep-{batch}.log",
    resources:
        mem_mb=wiring.memory("solve_sweep_points"),
        runtime=wiring.runtime("solve_sweep_points"),
    params:
        command=wiring.command("solve_sweep_points"),
        design=wiring.digest(*SOLVED, "rules"),
    message:
        "{wildcards.design}: sweep, batch {wildcards.batch}"
    shell:
        "{params.command} {log:q} {wildcards.batch}"


rule summarise_sweep:
    input:
        wiring.swept_batches,
    output:
        "results/{design}/summary.json",
        report(
            directory("results/{design}/figures"),
            patterns=["{figure}.png"],
            category="{design}",
            subcategory="Figures",
        ),
        report(
            directory("results/{design}/tables"), patterns=["{table}.csv"], category="{design}", subcategory="Tables"
        ),
    log:
        "results/{design}/logs/summarise_sweep.log",
    wildcard_constraints:
        design=wiring.summarised_by("summarise_sweep"),
    localrule: True
    params:
        command=wiring.command("summarise_sweep"),
        design=wiring.digest(*SOLVED, "plots"),
    message:
        "{wildcards.design}: table and figures of the sweep"
    shell:
        "{params.command} {log:q}"
