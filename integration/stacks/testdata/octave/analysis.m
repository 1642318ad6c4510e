data = load("data.txt");
fit = polyfit(data(:, 1), data(:, 2), 1)
save -v7 fit.mat fit
save -text fit.txt fit
save -hdf5 fit.h5 fit
