# A design with no stack: screen the catalogue, search the best few constructions, and adopt the winner.


rule screen_constructions:
    input:
        wiring.revision,
    output:
        "results/{design}/constructions/shortlist.json",
    log:
        "results/{design}/logs/screen_constructions.log",
    localrule: True
    params:
        command=wiring.command("screen_constructions"),
        design=wiring.digest(*OF_CANDIDATES),
    message:
        "{wildcards.design}: screening the catalogue"
    shell:
        "{params.command} {log:q}"


rule search_construction:
    input:
        wiring.before_searching_a_construction,
    output:
        "results/{design}/constructions/searched-{slot}.json",
    log:
        "results/{design}/logs/search_construction-{slot}.log",
    resources:
        mem_mb=wiring.memory("search_construction"),
        runtime=wiring.runtime("search_construction"),
    params:
        command=wiring.command("search_construction"),
        design=wiring.digest(*OF_CANDIDATES),
    message:
        "{wildcards.design}: searching construction {wildcards.slot}"
    shell:
        "{params.command} {log:q} {wildcards.slot}"


rule finish_construction:
    input:
        wiring.before_finishing_a_construction,
    output:
        "results/{design}/constructions/finished-{place}.json",
    log:
        "results/{design}/logs/finish_construction-{place}.log",
    resources:
        mem_mb=wiring.memory("finish_construction"),
        runtime=wiring.runtime("finish_construction"),
    params:
        command=wiring.command("finish_construction"),
        design=wiring.digest(*OF_CANDIDATES),
    message:
        "{wildcards.design}: finishing a construction"
    shell:
        "{params.command} {log:q} {wildcards.place}"


rule choose_construction:
    input:
        wiring.finished_constructions,
    output:
        "results/{design}/summary.json",
        "results/{design}/final.json",
        "results/{design}/final.yaml",
        "results/{design}/constructions/winner.json",
    log:
        "results/{design}/logs/choose_construction.log",
    wildcard_constraints:
        design=wiring.summarised_by("choose_construction"),
    localrule: True
    params:
        command=wiring.command("choose_construction"),
        design=wiring.digest(*OF_CANDIDATES),
    message:
        "{wildcards.design}: choosing the construction"
    shell:
        "{params.command} {log:q}"
