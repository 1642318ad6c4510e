package provenance

import (
	"errors"
	"slices"

	"example.org/reprise/internal/repo"
)

// ErrNoResult means that the runs left no file at a path.
var ErrNoResult = errors.New("is not among the files that the recorded runs wrote")

// An Explanation is all that lies behind one result.
type Explanation struct {
	Path     repo.String  `json:"path"`
	Commands []Command    `json:"commands"` // each followed by those that it started
	Inputs   repo.Strings `json:"inputs"`   // the author's files that no command made
	Software []string     `json:"software"`
	// Truncated says that some commands may be missing.
	Truncated bool `json:"truncated,omitempty"`
}

// A Command is a step, with the files by which it bears on the result. A pipe is called "|".
type Command struct {
	Argv   repo.Strings `json:"argv"`
	Depth  int          `json:"depth"` // 0 for a recorded command
	Reads  repo.Strings `json:"reads,omitempty"`
	Writes repo.Strings `json:"writes,omitempty"`
}

// Why follows a result back. A step that wrote a file counts with all that it
// read. One that only started such a step counts with what it had read by then.
func (g *Graph) Why(path string) (*Explanation, error) {
	result := slices.IndexFunc(g.Files, func(f File) bool { return f.Result && string(f.Path) == path })
	if result < 0 {
		return nil, ErrNoResult
	}
	writers := g.writers()
	files, reads := g.behind(result, writers)
	x := &Explanation{Path: repo.String(path), Inputs: repo.Strings{}, Software: []string{}, Truncated: g.Truncated}
	names := func(list []int) (names repo.Strings) {
		for _, f := range list {
			if files[f] {
				names = append(names, g.Files[f].name())
			}
		}
		return names
	}
	depths := make([]int, len(g.Steps))
	for _, i := range g.depthFirst() {
		s := g.Steps[i]
		if s.Parent >= 0 {
			depths[i] = depths[s.Parent] + 1
		}
		if count, involved := reads[i]; involved {
			x.Commands = append(x.Commands, Command{s.Argv, depths[i], names(s.Reads[:count]), names(s.Writes)})
			x.Software = append(x.Software, s.Software...)
		}
	}
	for f := range files {
		if writers[f] == nil && g.Files[f].Path != "" {
			x.Inputs = append(x.Inputs, string(g.Files[f].Path))
		}
	}
	slices.Sort(x.Inputs)
	slices.Sort(x.Software)
	x.Inputs, x.Software = slices.Compact(x.Inputs), slices.Compact(x.Software)
	return x, nil
}

// depthFirst lists the steps so that each is followed by its descendants, which indentation needs.
// Parallel jobs start in another order.
func (g *Graph) depthFirst() (order []int) {
	children := map[int][]int{} // the latest first
	for i, s := range slices.Backward(g.Steps) {
		children[s.Parent] = append(children[s.Parent], i)
	}
	for stack := children[-1]; len(stack) > 0; {
		step := stack[len(stack)-1]
		order = append(order, step)
		stack = append(stack[:len(stack)-1], children[step]...)
	}
	return order
}

// behind returns the files that a result depends on, and for each step involved how many of its reads count.
func (g *Graph) behind(result int, writers [][]int) (files map[int]bool, reads map[int]int) {
	files, reads = map[int]bool{}, map[int]int{}
	for queue := []int{result}; len(queue) > 0; queue = queue[1:] {
		if files[queue[0]] {
			continue
		}
		files[queue[0]] = true
		for _, step := range writers[queue[0]] {
			for count := len(g.Steps[step].Reads); step >= 0; count, step = g.Steps[step].After, g.Steps[step].Parent {
				before, involved := reads[step]
				reads[step] = max(before, count)
				queue = append(queue, g.Steps[step].Reads[before:reads[step]]...)
				if involved {
					break // and so are its parents
				}
			}
		}
	}
	return files, reads
}

func (f File) name() string {
	if f.Path == "" {
		return "|"
	}
	return string(f.Path)
}
