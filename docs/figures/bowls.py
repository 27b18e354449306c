"""Inputs: a surface, and its lower and upper bounds. The near half is cut away."""

from style import arguments, new_figure, read_grid

given = arguments()
(x, y, values, _), (_, _, lower, _), (_, _, upper, _) = map(read_grid, given.inputs)
far, figure = slice(len(y) // 2, None), new_figure(given, height=5.5)
axes = figure.add_subplot(projection="3d", computed_zorder=False, xlabel="x", ylabel="y")
axes.set_title(
    f"at least {(values - lower).min():.3f} above one, {(upper - values).min():.3f} below the other; the far half",
    fontsize=10,
)
axes.plot_wireframe(x[far], y[far], lower[far], rcount=6, ccount=12, color="tab:blue", linewidth=0.7)
axes.plot_surface(x[far], y[far], values[far], rstride=1, cstride=1, color="wheat", antialiased=False)
axes.plot_wireframe(x[far], y[far], upper[far], rcount=6, ccount=12, color="tab:red", linewidth=0.7)
axes.set_box_aspect((2, 1, 1.6))
axes.view_init(12, -80)
axes.locator_params(nbins=4)
figure.savefig(given.output)
