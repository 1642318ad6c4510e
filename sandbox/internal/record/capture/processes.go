package capture

import (
	"os"

	"example.org/reprise/internal/host/proc"
	"example.org/reprise/internal/repo"
)

// The tree is for people, so it ends where nobody would read on.
const maxProcesses = 2000

// processTree folds the executions of one program by one parent into one node.
type processTree struct {
	root    process
	running map[int]*process
	size    int
}

type process struct {
	program  string
	count    int
	children []*process
}

func (t *processTree) exec(pid int, program string) {
	parent := t.parentOf(pid)
	var p *process
	for _, child := range parent.children {
		if child.program == program {
			p = child
		}
	}
	if p == nil {
		if t.size == maxProcesses {
			return
		}
		p = &process{program: program}
		parent.children = append(parent.children, p)
		t.size++
	}
	p.count++
	if t.running == nil {
		t.running = map[int]*process{}
	}
	t.running[pid] = p
}

// parentOf returns the program that pid, or its nearest ancestor, last executed.
func (t *processTree) parentOf(pid int) *process {
	for self := os.Getpid(); pid > 1 && pid != self; {
		if p := t.running[pid]; p != nil {
			return p
		}
		described, _ := proc.Describe(pid)
		pid = described.Parent
	}
	return &t.root
}

func (p *process) flatten(list []repo.Process, depth int) []repo.Process {
	for _, child := range p.children {
		list = child.flatten(append(list, repo.Process{Depth: depth, Program: repo.String(child.program), Count: child.count}), depth+1)
	}
	return list
}

// Exited implements trace.Observer.
func (c *Capture) Exited(pid int) {
	delete(c.processes.running, pid)
	c.lineage.Exited(pid)
}
