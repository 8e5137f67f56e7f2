"""Charts of figures."""

from matplotlib.figure import Figure

from ..batch.steps import Plan


def tradeoff_chart(plan: Plan) -> Figure:
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    names = [str(rounds or "any") for rounds in plan.tests_by_rounds]
    axes.bar_label(
        axes.bar(names, list(plan.tests_by_rounds.values()), color="#1b6ca8"),
        fmt="%.1f",
        padding=3,
        bbox={"fc": "white", "ec": "none", "pad": 1},
    )
    axes.axhline(plan.baselines["dorfman"], color="#777", linestyle="--", label="best Dorfman plan")
    axes.set(xlabel="rounds allowed", ylabel="expected tests", title=f"{len(plan.samples)} samples")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    return figure
