"""How much does wind speed the front? An experiment with pandas and seaborn."""

import seaborn as sns

import experiments
import wingfront

scenario = wingfront.load("aedes-frontier").replace(replicates=16)
runs = experiments.sweep(scenario, {"wind": [0, 0.05, 0.1, 0.2]}, engine=["continuum", "swarm"]).table

print(runs.pivot_table(index="wind", columns="engine", values="speed_right"))

ax = sns.lineplot(runs, x="wind", y="speed_right", hue="engine", marker="o", errorbar=("se", 2), palette="colorblind")
ax.set(xlabel="wind (km/day)", ylabel="front speed (km/day)")
ax.figure.savefig("wind-experiment.png", dpi=150)
