# A search: explore the ranges on the coarse mesh, refine the best points, and finish on a fine mesh.


rule choose_starts:
    input:
        wiring.revision,
        wiring.before_search,
    output:
        "results/{design}/search/starts.json",
    log:
        "results/{design}/logs/choose_starts.log",
    localrule: True
    params:
        command=wiring.command("choose_starts"),
        design=wiring.digest(*SOLVED, "rules", "tolerances"),
    message:
        "{wildcards.design}: points to explore"
    shell:
        "{params.command} {log:q}"


rule explore:
    input:
        "results/{design}/search/starts.json",
    output:
        "results/{design}/search/explored-{batch}.json",
    log:
        "results/{design}/logs/explore-{batch}.log",
    resources:
        mem_mb=wiring.memory("explore"),
        runtime=wiring.runtime("explore"),
    params:
        command=wiring.command("explore"),
        design=wiring.digest(*SOLVED, "rules", "tolerances"),
    message:
        "{wildcards.design}: exploring, batch {wildcards.batch}"
    shell:
        "{params.command} {log:q} {wildcards.batch}"


rule refine:
    input:
        wiring.before_refining,
    output:
        "results/{design}/search/refined-{start}.json",
    log:
        "results/{design}/logs/refine-{start}.log",
    resources:
        mem_mb=wiring.memory("refine"),
        runtime=wiring.runtime("refine"),
    params:
        command=wiring.command("refine"),
        design=wiring.digest(*SOLVED, "rules", "tolerances"),
    message:
        "{wildcards.design}: refining start {wildcards.start}"
    shell:
        "{params.command} {log:q} {wildcards.start}"


rule finish:
    input:
        wiring.before_finish,
    output:
        "results/{design}/final.json",
        "results/{design}/final.yaml",
    log:
        "results/{design}/logs/finish.log",
    wildcard_constraints:
        design=wiring.summarised_by("summarise"),
    priority: 1
    threads: wiring.finishing_cores
    resources:
        mem_mb=wiring.memory("finish"),
        runtime=wiring.runtime("finish"),
    params:
        command=wiring.command("finish"),
        design=wiring.digest(*SOLVED, "rules", "edge_clearance"),
    message:
        "{wildcards.design}: the final board"
    shell:
        "{params.command} {log:q}"
