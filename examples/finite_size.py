"""How many individuals does a theorem need? Usage: python finite_size.py [REPLICATES]"""

import sys

import matplotlib.pyplot as plt
import seaborn as sns

import continuum
import experiments
import wingfront

replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 100
sns.set_theme(style="whitegrid", palette="colorblind", font_scale=0.9)
figure, (step, approach) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")

# The step from vanishing to spreading.
sis = wingfront.load("sis").replace(duration=12, replicates=replicates)
critical = continuum.critical_expansion(sis)
grid = {
    "size": [10, 100, 1000],
    "expansion": [round(critical * share, 3) for share in (0.7, 0.85, 0.95, 1.05, 1.15, 1.3)],
}
runs = experiments.sweep(sis, grid).table
runs["spread"] = 1 - runs.extinct
print(runs.pivot_table(index="expansion", columns="size", values="spread"))
sns.lineplot(
    runs.astype({"size": int}), x="expansion", y="spread", hue="size", palette="flare", marker="o", seed=1, ax=step
)
step.axvline(critical, color="0.2", linestyle=":")
step.set(xlabel="expansion (model units)", ylabel="share alive at t = 12", title="sis")

# The same logistic population, behind a frontier and with none.
common = {"wind": 0, "duration": 30, "initial.population": "x < 3", "individuals.replicates": max(replicates // 3, 3)}
habitats = {
    "frontier": wingfront.Frontier(extent=(0, 3), left="wall", expansion=2),
    "pulled front": wingfront.Interval(extent=(0, 75)),
}
for name, habitat in habitats.items():
    scenario = wingfront.load("own-model").replace({**common, "habitat": habitat, "individuals.step": None})
    study = experiments.sweep(scenario, {"size": [10, 30, 100, 300, 1000, 3000]})
    speeds = study.summary.query("quantity == 'speed_right'").set_index("size")
    bias = 100 * (speeds[["value", "low", "high"]].div(speeds.predicted, axis=0) - 1)
    print(f"\n{name}: agrees from size {study.smallest_agreeing_size}; bias in %\n{bias.round(1)}")
    approach.plot(bias.value, "o-", label=name)
    approach.fill_between(bias.index, bias.low, bias.high, alpha=0.2)
approach.set(xscale="log", xlabel="size", ylabel="speed against the theorem (%)", title="logistic growth")
approach.legend()
figure.savefig("finite-size.png", dpi=130)
