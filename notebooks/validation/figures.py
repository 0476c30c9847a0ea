"""The figure that the validation notebooks share: mgkit's values beside their references."""

import matplotlib.pyplot as plt

import mgkit as mg


def against(rows, title, reference="reference", log=False):
    """Draw a line for each name in ``rows``, which maps it to the reference and mgkit's value.

    That value may be an estimate, whose 95 % interval is then drawn.
    """
    ax = plt.figure(figsize=(7.5, 1.3 + 0.27 * len(rows)), layout="constrained").subplots()
    places = range(len(rows))
    known, ours = zip(*rows.values(), strict=True)
    means = [each.mean if isinstance(each, mg.Estimate) else each for each in ours]
    ax.plot(known, places, "o", color="#222222", fillstyle="none", markersize=10, label=reference)
    ax.plot(means, places, "o", color="#0072b2", markersize=4, label="mgkit")
    for place, each in enumerate(ours):
        if isinstance(each, mg.Estimate):
            ax.hlines(place, each.ci_low, each.ci_high, color="#0072b2")
    ax.set_yticks(places, list(rows))
    ax.set(xlabel=title, xscale="log" if log else "linear", ylim=(len(rows) - 0.4, -0.6))
    ax.grid(color="#e6e6e6")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
