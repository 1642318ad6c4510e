# Gives solver.c its inputs, and takes away what an earlier job has written.
rm -f part.* log field
echo 10 > factor
echo 1 > step
for rank in 0 1 2 3; do echo $((rank + 1)) > in.$rank; done
