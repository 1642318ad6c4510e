import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

data = pd.read_csv("data.csv")
means = data.groupby("group").mean()
print(means)
means.to_csv("means.csv.gz")
means.to_excel("means.xlsx")

slope, offset = np.polyfit(data.dose, data.response, 1)
with open("fit.json", "w") as f:
    json.dump({"slope": slope, "offset": offset}, f)
data.plot.scatter("dose", "response").plot(data.dose, slope * data.dose + offset)
for kind in "pdf", "svg", "png":
    plt.savefig("fit." + kind)
