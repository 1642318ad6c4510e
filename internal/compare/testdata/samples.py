import os, time

import h5py, matplotlib.pyplot as plt, nbformat, netCDF4, numpy as np, pandas as pd, scipy.io
from astropy.io import fits
from PIL import Image

x = float(os.environ["X"])
values = np.array([1, x, 3])

figure = plt.figure(figsize=(0.6, 0.4))
axes = figure.add_axes([0, 0, 1, 1], xticks=[], yticks=[])
axes.plot(values, "o-")
for kind in "pdf", "svg", "eps":
    figure.savefig("mpl." + kind)
figure.savefig("mpl.png", metadata={"Creation Time": time.ctime()})
exif = Image.Exif()
exif[306] = time.strftime("%Y:%m:%d %H:%M:%S")
Image.open("mpl.png").convert("RGB").save("pil.jpg", exif=exif)

pd.DataFrame({"value": values}).to_excel("pandas.xlsx")
pd.DataFrame({"value": values}).to_csv("pandas.csv.zip")
scipy.io.savemat("scipy.mat", {"x": values}, do_compression=True)

image = fits.PrimaryHDU(values)
image.header["DATE"] = time.strftime("%Y-%m-%dT%H:%M:%S")
image.header["DATE-OBS"] = "2020-01-02T03:04:05"
image.writeto("astropy.fits", checksum=True)

for version in "earliest", "latest":
    with h5py.File(version + ".h5", "w", libver=version) as f:
        f.create_group("run").create_dataset("x", data=values, track_times=True)

for name, kind, attributes in ("classic", "NETCDF3_CLASSIC", 1), ("few", "NETCDF4", 1), ("many", "NETCDF4", 12):
    with netCDF4.Dataset(name + ".nc", "w", format=kind) as f:
        f.history = time.ctime() + ": select --from 2020-01-02"
        f.setncatts({f"a{i}": i for i in range(attributes)})
        f.createDimension("i", 3)
        f.createVariable("x", "f8", "i")[:] = values

cells = ["import os; print(os.environ['X'])", "object()", "from IPython.display import Image, SVG; display(Image('mpl.png'), SVG('mpl.svg'))"]
nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(c) for c in cells]), "in.ipynb")
