from comk_tui.plots.naming import file_stems
from comk_tui.results.plot import Axis, Plot


def test_figures_are_named_for_their_titles_and_never_alike():
    titles = {
        "means": "Mean of 1,024 cells",
        "a": "Density of K",
        "b": "Density of k",
        "c": "../Means",
        "d": "σ",
        "e": "ComK by level",
    }
    plots = [Plot(name, title, Axis(""), Axis("")) for name, title in titles.items()]
    assert file_stems(plots) == [
        "mean_of_1024_cells",
        "density_of_K",
        "density_of_k_2",
        "means_2",
        "d",
        "ComK_by_level",
    ]
