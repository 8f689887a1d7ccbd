"""The default figure of one VPA."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sweep.figures.view import View


def vpa_history(view: View) -> Figure:
    """The stock, recruits and mean F of one VPA by year, and F by year and age."""
    titles = {"stock": "spawning stock", "recruits": "recruits", "mean_F": "mean F"}
    result = view.dataset
    names = [name for name in titles if name in result]
    with view.figure(6.5, 1.7 * (len(names) + 1)) as figure:
        *panels, grid = figure.subplots(len(names) + 1, sharex=True, squeeze=False)[:, 0]
        for axes, name in zip(panels, names, strict=True):
            axes.plot(result["year"], result[name])
            axes.set(ylabel=titles[name], ylim=(0, None))
        mesh = grid.pcolormesh(result["year"], result["age"], result["F"].T, vmin=0)
        figure.colorbar(mesh, ax=grid, label="F")
        grid.set(xlabel="year", ylabel="age")
        for axis in (grid.xaxis, grid.yaxis):
            axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return figure
