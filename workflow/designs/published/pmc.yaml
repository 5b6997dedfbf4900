# For comparison only. Each row: our metric, a description, the published value.
source: A. Shaham and A. Epstein, arXiv:2412.17173, section III-B
values:
- [ideal.susceptance_mid, Goal susceptance, 2.2288]
- [ideal.z_pmc_mm, Predicted plane (mm), -0.0498]
- [lookup.width_mid, Look-up width (mm), 0.781]
- [tuned.width_mid, Width validated (mm), 0.781]
- [tuned.phase_deg_at_0, Phase on the predicted plane at 0° (°), -6.724]
- [tuned.phase_deg_at_85, Phase on the predicted plane at 85° (°), -0.526]
- [tuned.reflectance_percent_at_0, Reflectance at 0° (%), 95]
- [tuned.min_reflectance_percent_to_60, Least reflectance within 60° (%; published as a bound), 90]
- [tuned.min_reflectance_percent_to_80, Least reflectance within 80° (%; published as a bound), 80]
- [tuned.best_plane_mm, Best-fit plane (mm), 0.0876]
- [tuned.max_best_plane_phase_deg_to_85, Largest phase there within 85° (°), 0.13]
