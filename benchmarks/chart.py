"""Draw docs/ratios.svg from the table of headline ratios in the README: `python -m benchmarks.chart`."""

import re
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

ROOT = Path(__file__).parent.parent


def main() -> None:
    rows = re.findall(
        r"^\| (.+?) \| .+ \| ([\d,.]+)x \|$", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE
    )
    figure = Figure(figsize=(7.5, 0.32 * len(rows) + 0.8), layout="constrained")
    axes = figure.subplots()
    ratios = [float(ratio.replace(",", "")) for _, ratio in rows]
    bars = axes.barh([job for job, _ in rows], [ratio - 1 for ratio in ratios], left=1, color="#3b6ea5")
    axes.bar_label(bars, [f"{ratio}x" for _, ratio in rows], padding=3)
    axes.set(xscale="log", xlim=(1, 2.5 * max(ratios)), xlabel="Times faster than the peer (log scale)")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "semiring"}):
        figure.savefig(ROOT / "docs" / "ratios.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
