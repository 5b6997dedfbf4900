# Solves go to Slurm, each with the memory and time that its mesh suggests; a retry asks for more of both.
# Goals, figures and reports are local rules. Add your site's partition and account under default-resources.
executor: slurm
jobs: 100
retries: 2
latency-wait: 60
local-cores: 2
default-resources:
  mem_mb: 1000
  runtime: 10
