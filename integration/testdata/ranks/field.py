# Smooths a field whose rows are spread over the ranks.
import numpy as np
from mpi4py import MPI

world = MPI.COMM_WORLD
rank, size = world.rank, world.size
rows = np.array_split(np.load("start.npy"), size)[rank]
for _ in range(5):
    above = world.sendrecv(rows[-1], (rank + 1) % size)
    rows = (rows + np.vstack([above, rows[:-1]])) / 2
np.save(f"rows.{rank}.npy", rows)
world.Barrier()
if rank == 0:
    print(MPI.Get_processor_name(), sum(np.load(f"rows.{i}.npy").sum() for i in range(size)))
