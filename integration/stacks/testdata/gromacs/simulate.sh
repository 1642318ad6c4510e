set -e
printf '#include "oplsaa.ff/forcefield.itp"\n#include "oplsaa.ff/spce.itp"\n[ system ]\nWater\n[ molecules ]\n' >water.top
gmx solvate -cs spc216.gro -box 2.1 -o water.gro -p water.top
gmx grompp -f md.mdp -c water.gro -p water.top -o md.tpr
gmx mdrun -deffnm md -nt 1 -reprod
echo Potential | gmx energy -f md.edr -o energy.xvg
