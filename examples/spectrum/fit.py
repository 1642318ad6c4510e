"""Fit a peak on a falling background to the masses in events.csv, and plot it."""

import matplotlib

matplotlib.use("Agg")

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import curve_fit


def model(mass, signal, peak, width, background, slope):
    bump = signal * np.exp(-0.5 * ((mass - peak) / width) ** 2)
    return bump + background * np.exp(-(mass - 100) / slope)


masses = np.loadtxt("events.csv", skiprows=2)
counts, edges = np.histogram(masses, bins=40, range=(100, 160))
centres = (edges[1:] + edges[:-1]) / 2
errors = np.sqrt(np.maximum(counts, 1))
best, covariance = curve_fit(model, centres, counts, p0=(30, 125, 2, 100, 30), sigma=errors, absolute_sigma=True)

result = f"peak at {best[1]:.2f} +- {covariance[1, 1] ** 0.5:.2f} GeV from {len(masses)} events"
print(result)
with open("result.txt", "w") as out:
    print(result, file=out)

plt.errorbar(centres, counts, errors, fmt="k.", label="events")
curve = np.linspace(100, 160, 300)
plt.plot(curve, model(curve, *best), label="fit")
plt.xlabel("mass (GeV)")
plt.ylabel("events in 1.5 GeV")
plt.legend()
plt.savefig("spectrum.png")
