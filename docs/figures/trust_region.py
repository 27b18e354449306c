"""A nodal quadratic's least value on its disc, by section 3.4 of Brodlie et al. (2003)."""

import numpy as np
from matplotlib.patches import Circle
from scipy.optimize import brentq
from style import BELOW, arguments, new_figure

VALUE, SLOPE, HESSIAN, RADIUS = 1.0, np.array([-1.6, -3.2]), np.array([[0.8, 0.0], [0.0, 4.0]]), 1.2


def change(x):
    return x @ SLOPE + np.einsum("...a,ab,...b->...", x, HESSIAN, x) / 2


def step(damping):
    return -np.linalg.solve(HESSIAN + damping * np.eye(2), SLOPE)


given = arguments()
lowest = step(brentq(lambda damping: np.linalg.norm(step(damping)) - RADIUS, 0, 100))
factor = VALUE / -change(lowest) if given.scaled else 1.0
x, y = np.meshgrid(np.linspace(-1.5, 3.6, 300), np.linspace(-1.4, 2.2, 300))
values = VALUE + factor * change(np.stack([x, y], axis=-1))

figure = new_figure(given, height=5.2)
axes = figure.add_subplot(aspect=1)
axes.contourf(x, y, values, [-99, 0], colors=BELOW, alpha=0.25)
levels = VALUE + factor * np.array([-2.7, change(lowest), -1, 0, 2, 5])
axes.clabel(axes.contour(x, y, values, levels.round(12), colors="grey", linewidths=0.8, linestyles="solid"), fmt="%.2g")
axes.add_patch(Circle((0, 0), RADIUS, fill=False, color="tab:blue", label="the node's disc"))
axes.plot(
    *np.transpose([step(v) for v in np.geomspace(1e-3, 1e3, 200)]), "k:", label="x(v): the least point on each disc"
)
axes.plot(0, 0, "ko", label=f"the node, with the value {VALUE:g}")
axes.plot(*lowest, "o", color=BELOW, label=f"least on the disc: {VALUE + factor * change(lowest):z.2f}")
axes.legend(loc="lower right", fontsize=9)
figure.savefig(given.output)
