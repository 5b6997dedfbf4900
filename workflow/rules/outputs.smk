# From the final board on: tolerances, the verdict, figures, the report, and files for other tools.


rule solve_tolerance_case:
    input:
        "results/{design}/final.json",
        wiring.nominal_case,
    output:
        "results/{design}/solves/tolerance/{case}.csv",
        "results/{design}/solves/tolerance/{case}.yaml",
    log:
        "results/{design}/logs/tolerance-{case}.log",
    resources:
        mem_mb=wiring.memory("solve_tolerance_case"),
        runtime=wiring.runtime("solve_tolerance_case"),
    params:
        command=wiring.command("solve_tolerance_case"),
        design=wiring.digest(*SOLVED, "tolerances"),
    message:
        "{wildcards.design}: tolerance case {wildcards.case}"
    shell:
        "{params.command} {log:q} {wildcards.case}"


rule assess_tolerances:
    input:
        "results/{design}/final.json",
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
        "results/{design}/final.json",
        "results/{design}/tolerance.json",
    output:
        "results/{design}/summary.json",
    log:
        "results/{design}/logs/validate.log",
    wildcard_constraints:
        design=wiring.summarised_by("summarise"),
    localrule: True
    params:
        command=wiring.command("summarise"),
        design=wiring.digest(*SOLVED, "published"),
    message:
        "{wildcards.design}: validation"
    shell:
        "{params.command} {log:q}"


rule draw_figures:
    input:
        "results/{design}/summary.json",
        wiring.susceptibility_points,
    output:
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
        "results/{design}/logs/draw_figures.log",
    wildcard_constraints:
        design=wiring.summarised_by("summarise", "choose_construction"),
    localrule: True
    params:
        command=wiring.command("draw_figures"),
        design=wiring.digest(*SOLVED, "plots", "overlays"),
    message:
        "{wildcards.design}: figures and tables"
    shell:
        "{params.command} {log:q}"


rule write_report:
    input:
        "results/{design}/summary.json",
        "results/{design}/figures",
        "results/{design}/tables",
        wiring.board_for_report,
    output:
        report("results/{design}/report.html", category="{design}", subcategory="Report"),
    log:
        "results/{design}/logs/write_report.log",
    localrule: True
    params:
        command=wiring.command("write_report"),
        design=wiring.digest(*SOLVED, "title", "rules", "panel"),
    message:
        "{wildcards.design}: report"
    shell:
        "{params.command} {log:q}"


rule export_touchstone:
    input:
        "results/{design}/final.json",
    output:
        directory("results/{design}/touchstone"),
    log:
        "results/{design}/logs/export_touchstone.log",
    localrule: True
    params:
        command=wiring.command("export_touchstone"),
        design=wiring.digest(*SOLVED),
    message:
        "{wildcards.design}: Touchstone files"
    shell:
        "{params.command} {log:q}"


rule export_board:
    input:
        "results/{design}/final.yaml",
    output:
        # Snakemake deletes a job's outputs before it runs, so they cannot be files that a user may have edited.
        touch("results/{design}/board/.exported"),
    log:
        "results/{design}/logs/export_board.log",
    wildcard_constraints:
        design=wiring.summarised_by("summarise", "choose_construction"),
    localrule: True
    params:
        command=wiring.command("export_board"),
        design=wiring.digest(*SOLVED, "panel"),
    message:
        "{wildcards.design}: the board files"
    shell:
        "{params.command} {log:q}"


rule study_convergence:
    input:
        "results/{design}/final.json",
    output:
        directory("results/{design}/convergence"),
    log:
        "results/{design}/logs/study_convergence.log",
    resources:
        mem_mb=wiring.memory("study_convergence"),
        runtime=wiring.runtime("study_convergence"),
    params:
        command=wiring.command("study_convergence"),
        design=wiring.digest(*SOLVED, "plots"),
    message:
        "{wildcards.design}: convergence study"
    shell:
        "{params.command} {log:q}"
