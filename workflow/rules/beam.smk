# A finite aperture: its table of elements, its layout, its far field and its board.


rule choose_elements:
    input:
        wiring.revision,
    output:
        "results/{design}/beam/kinds.json",
    log:
        "results/{design}/logs/choose_elements.log",
    threads: SAMPLING_CORES
    resources:
        mem_mb=wiring.memory("choose_elements"),
        runtime=wiring.runtime("choose_elements"),
    params:
        command=wiring.command("choose_elements"),
        design=wiring.digest(*SOLVED, "rules"),
    message:
        "{wildcards.design}: choosing the kinds of element"
    shell:
        "{params.command} {log:q}"


rule solve_elements:
    input:
        "results/{design}/beam/kinds.json",
    output:
        "results/{design}/beam/solved-{batch}.json",
    log:
        "results/{design}/logs/solve_elements-{batch}.log",
    resources:
        mem_mb=wiring.memory("solve_elements"),
        runtime=wiring.runtime("solve_elements"),
    params:
        command=wiring.command("solve_elements"),
        design=wiring.digest(*SOLVED, "rules", "tolerances"),
    message:
        "{wildcards.design}: element table, batch {wildcards.batch}"
    shell:
        "{params.command} {log:q} {wildcards.batch}"


rule choose_layout:
    input:
        wiring.element_batches,
    output:
        "results/{design}/beam/layout.json",
    log:
        "results/{design}/logs/choose_layout.log",
    localrule: True
    params:
        command=wiring.command("choose_layout"),
        design=wiring.digest(*SOLVED, "rules", "edge_clearance"),
    message:
        "{wildcards.design}: the layout"
    shell:
        "{params.command} {log:q}"


rule summarise_beam:
    input:
        "results/{design}/beam/layout.json",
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
        "results/{design}/logs/summarise_beam.log",
    wildcard_constraints:
        design=wiring.summarised_by("summarise_beam"),
    localrule: True
    params:
        command=wiring.command("summarise_beam"),
        design=wiring.digest(*SOLVED, "tolerances", "plots"),
    message:
        "{wildcards.design}: the far field"
    shell:
        "{params.command} {log:q}"


rule export_aperture:
    input:
        "results/{design}/beam/layout.json",
    output:
        touch("results/{design}/board/.exported"),
    log:
        "results/{design}/logs/export_aperture.log",
    wildcard_constraints:
        design=wiring.summarised_by("summarise_beam"),
    localrule: True
    params:
        command=wiring.command("export_aperture"),
        design=wiring.digest(*SOLVED, "rules", "edge_clearance"),
    message:
        "{wildcards.design}: the board files"
    shell:
        "{params.command} {log:q}"
