"""Draws a self-consistent inspiral, from the command's JSON on standard input. The README's figure is

discotex self-consistent --p 9.5 --e 0.5 --coupling 0.1 --tol 1e-3 --samples 3000 --json |
    python examples/self_consistent.py self-consistent.png
"""

import json
import sys
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Circle


def draw(found: dict[str, Any], path: str) -> None:
    r, phi, p, e = (np.array([point[key] for point in found["along"]], float) for key in ("r", "phi", "p", "e"))
    time, field = (np.array(found["waveform"][key]) for key in ("time", "field"))
    figure, axes = plt.subplot_mosaic(
        [["orbit", "elements", "end"], ["wave", "wave", "wave"]], figsize=(10, 6), layout="constrained"
    )
    figure.suptitle(f"A scalar charge under its own field, at a coupling $q^2/(\\mu M)$ of {found['coupling']}")
    axes["orbit"].plot(r * np.cos(phi), r * np.sin(phi), linewidth=0.7)
    axes["orbit"].add_patch(Circle((0, 0), 2, color="black"))
    axes["orbit"].set(aspect="equal", xlabel="$x/M$", ylabel="$y/M$")
    axes["elements"].plot(p, e, linewidth=1)
    axes["elements"].axline((6.9, 0.45), slope=0.5, color="gray", linestyle="--", label="separatrix")
    axes["elements"].set(xlabel="osculating $p/M$", ylabel="osculating $e$")
    axes["elements"].legend(loc="lower right")
    late = time > time[-1] - 300
    for mode in found["waveform"]["modes"]:
        if mode["l"] == mode["m"] > 0:
            size = np.hypot(*np.array(mode["values"]).T)
            axes["end"].semilogy(time[late], size[late], linewidth=1, label=f"$l = m = {mode['l']}$")
    axes["end"].set(xlabel="$u/M$", ylabel="$|\\Psi_{lm}|/q$")
    axes["end"].legend()
    axes["wave"].plot(time, field, linewidth=1)
    axes["wave"].set(xlabel="retarded time $u/M$", ylabel="$r\\Phi/q$ at infinity")
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    draw(json.load(sys.stdin), sys.argv[1] if len(sys.argv) > 1 else "self-consistent.png")
