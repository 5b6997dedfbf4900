# Figures, the report, and files for other tools.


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
        "results/{design}/polish.json",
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
        "results/{design}/polish.json",
    output:
        directory("results/{design}/board"),
    log:
        "results/{design}/logs/export_board.log",
    localrule: True
    params:
        command=wiring.command("export_board"),
        design=wiring.digest(*SOLVED, "panel"),
    message:
        "{wildcards.design}: Gerber and DXF files"
    shell:
        "{params.command} {log:q}"


rule study_convergence:
    input:
        "results/{design}/polish.json",
    output:
        directory("results/{design}/convergence"),
    log:
        "results/{design}/logs/study_convergence.log",
    resources:
        mem_mb=wiring.memory("convergence"),
        runtime=wiring.runtime("convergence"),
    params:
        command=wiring.command("study_convergence"),
        design=wiring.digest(*SOLVED, "plots"),
    message:
        "{wildcards.design}: convergence study"
    shell:
        "{params.command} {log:q}"
