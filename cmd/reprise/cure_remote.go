package main

import (
	"example.org/reprise/internal/host/slurm"
	"example.org/reprise/internal/service/apitoken"
)

var remoteCures = []cure{
	when(slurm.ErrNoSlurm, "--slurm works on a cluster's login node"),
	when(apitoken.ErrUnknown, "`reprise token --list` shows their ids"),
}
