package main

import (
	"slices"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/host/gpu"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox"
)

func hardwareFlags(cmd *cobra.Command, display, gpus *bool, devices *[]string) {
	flags := cmd.Flags()
	flags.BoolVar(display, "x11", false, "give the program your X display, where it can also see your other windows and keys")
	flags.BoolVar(gpus, "gpu", false, "give the program this machine's GPUs, and its drivers in place of the recorded ones")
	flags.StringArrayVar(devices, "device", nil, "give the program the device `PATH`; PATH=HOST shows the device HOST there")
}

func usedGPU(s *sandbox.Summary) bool {
	return slices.ContainsFunc(s.Caveats, func(c repo.Caveat) bool { return c.Kind == repo.CaveatDevice && gpu.IsDevice(string(c.Path)) })
}

// hardwareArguments are the flags that give a re-run the display and the GPU that a recording had.
func hardwareArguments(s *sandbox.Summary) (text string) {
	if s.Display != "" {
		text += " --x11"
	}
	if usedGPU(s) {
		text += " --gpu"
	}
	return text
}
