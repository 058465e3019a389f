"""What adult mortality stops the front, and how sure is that with few mosquitoes?"""

import seaborn as sns

import experiments
import wingfront

# A small outbreak, 200 m across, in still air and at a season when few eggs are laid.
outbreak = wingfront.load("aedes-frontier").replace(
    {
        "r": 1,
        "wind": 0,
        "habitat.extent": [-0.1, 0.1],
        "habitat.left": "front",
        "initial.winged": "10 * cos(pi * x / 0.2)",
        "initial.aquatic": "50 * cos(pi * x / 0.2)",
        "duration": 150,
        "individuals.replicates": 32,
        "individuals.step": 0.05,
    }
)
study = experiments.sweep(outbreak, {"mu1": [0.2, 0.4, 0.6, 0.8, 1.0, 1.2], "size": [1, 10]})

threshold = study.thresholds.mu1.iloc[0]
print(f"In the equations, the outbreak dies out above a mortality of {threshold:.2f} per day.")
survival = study.summary.query("quantity == 'survival'")
print(survival[["size", "mu1", "value", "low", "high"]].sort_values(["size", "mu1"]).round(2).to_string(index=False))

ax = sns.lineplot(study.table, x="mu1", y="extinct", hue="size", marker="o", palette="colorblind", seed=1)
ax.axvline(threshold, color="0.2", linestyle=":")
ax.set(xlabel="adult mortality (per day)", ylabel="share of outbreaks gone after 150 days")
ax.figure.savefig("control.png", dpi=150)
