"""Draw the paper's two normal forms. Both pull nearby orbits onto a circle of radius ρ."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp

from cosim import Hopf, NeimarkSacker

hopf = Hopf(mu=1.0, alpha=1.0, omega=1.0)
mapping = NeimarkSacker(mu=0.05, alpha=-0.05, phi=2 * np.pi * 50 * 2e-4)
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 5.4), layout="constrained")


def draw_circle(axes, name, radius, style):
    angle = np.linspace(0, 2 * np.pi, 200)
    x, y = radius * np.cos(angle), radius * np.sin(angle)
    axes.plot(x, y, style, color="black", linewidth=1.2, label=f"{name} = {radius:.3g}", zorder=3)


# In continuous time, every orbit but the origin's ends on the circle.
grid = np.stack(np.meshgrid(*2 * [np.linspace(-2, 2, 21)]), axis=-1)
left.streamplot(*grid.transpose(2, 0, 1), *hopf.derivative(grid).transpose(2, 0, 1), color="0.85")
for start in ([0.05, 0.0], [-1.8, 1.8]):
    orbit = solve_ivp(lambda _, x: hopf.derivative(x), (0, 8), start, max_step=0.02).y
    left.plot(*orbit, "-o", markevery=[0], zorder=2.5)
draw_circle(left, "ρ", hopf.rho, "-")
left.set(title="Hopf", xlim=(-2, 2), ylim=(-2, 2))

# In discrete time, ρ₀ is mapped onto the origin, and beyond ρ∞ an orbit diverges.
for name, radius, angle, steps in (
    ("inside ρ", 0.1, 0.0, 150),
    ("outside ρ", 0.7 * mapping.rho_zero, 1.2, 150),
    ("on ρ₀", mapping.rho_zero, 3.8, 2),
    ("beyond ρ∞", 1.01 * mapping.rho_infinity, -0.8, 2),
):
    points = [radius * np.array([np.cos(angle), np.sin(angle)])]
    for _ in range(steps):
        points.append(mapping.step(points[-1]))
    right.plot(*np.transpose(points), ".-", linewidth=0.6, markersize=4, label=f"starts {name}")
    print(f"Starting {name}, at {radius:.3f}, the orbit comes to {np.hypot(*points[-1]):.3f}.")
draw_circle(right, "ρ", mapping.rho, "-")
draw_circle(right, "ρ₀", mapping.rho_zero, "--")
draw_circle(right, "ρ∞", mapping.rho_infinity, ":")
right.set(title="Neimark-Sacker", xlim=(-8, 8), ylim=(-8, 8))

for axes in (left, right):
    axes.set(xlabel="x₁", ylabel="x₂", aspect="equal")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=4, frameon=False, fontsize=8)
figure.savefig("normal_forms.png", dpi=150)
