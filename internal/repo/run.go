package repo

import (
	"fmt"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// Run is one recorded command.
type Run struct {
	Argv    Strings `json:"argv"`
	Program String  `json:"program"` // the path that was executed
	Dir     String  `json:"dir"`
	Env     Strings `json:"env"`
	// Withheld names the variables that were left out as secrets.
	Withheld Strings  `json:"withheld,omitempty"`
	Umask    Mode     `json:"umask"`
	UID      uint32   `json:"uid"`
	GID      uint32   `json:"gid"`
	Limits   []Limit  `json:"limits,omitempty"`
	Streams  []Stream `json:"streams"`

	Exit    Exit      `json:"exit"`
	Started time.Time `json:"started"`
	Seconds float64   `json:"seconds"`

	// Ignore holds globs of the outputs that are not results.
	Ignore Strings `json:"ignore,omitempty"`

	// Lists of paths, for [Archive.ReadPaths].
	Read   Content `json:"read,omitzero"`   // files, in the order of their first reading
	Absent Content `json:"absent,omitzero"` // names looked for in vain
	Staged Content `json:"staged,omitzero"` // directories that the run renames and hard links that it changes
	// Overwritten lists the metadata-only files whose content the run replaces.
	Overwritten Content `json:"overwritten,omitzero"`

	Host      Host       `json:"host"`
	Software  []Software `json:"software,omitempty"`
	Processes []Process  `json:"processes,omitempty"`
	Peers     []Peer     `json:"peers,omitempty"`
	Caveats   []Caveat   `json:"caveats,omitempty"`
}

// Exit is how a program ended.
type Exit struct {
	Code   int `json:"code"`
	Signal int `json:"signal,omitempty"`
}

// Status returns what a shell would put in $?.
func (e Exit) Status() int {
	if e.Signal != 0 {
		return 128 + e.Signal
	}
	return e.Code
}

func (e Exit) String() string {
	if e.Signal != 0 {
		return fmt.Sprintf("killed by signal %d (%s)", e.Signal, unix.SignalName(syscall.Signal(e.Signal)))
	}
	return fmt.Sprintf("exit status %d", e.Code)
}

// Limit is a soft resource limit, such as "stack".
type Limit struct {
	Name string `json:"name"`
	Soft uint64 `json:"soft,string"`
}

// StreamKind says what was behind a descriptor.
type StreamKind string

// The kinds of stream. A descriptor that is not listed was closed.
const (
	StreamNull     StreamKind = "null"
	StreamFile     StreamKind = "file"
	StreamPipe     StreamKind = "pipe"
	StreamTerminal StreamKind = "terminal"
)

// Stream is a descriptor that the program inherited.
type Stream struct {
	FD    int        `json:"fd"`
	Kind  StreamKind `json:"kind"`
	Write bool       `json:"write,omitempty"`

	// A file with a name is in the package's trees.
	Path   String `json:"path,omitempty"`
	Read   bool   `json:"read,omitempty"` // as well as Write
	Append bool   `json:"append,omitempty"`
	Offset int64  `json:"offset,omitempty"`

	Rows    uint16 `json:"rows,omitempty"`
	Columns uint16 `json:"columns,omitempty"`

	// Content is what the program read, or for standard output what it wrote.
	Content  Content `json:"content,omitzero"`
	Withheld bool    `json:"withheld,omitempty"` // it may have held a secret
}

// Name names the stream for people.
func (s *Stream) Name() string {
	if s.FD >= 0 && s.FD < 3 {
		return []string{"standard input", "standard output", "standard error"}[s.FD]
	}
	return fmt.Sprintf("descriptor %d", s.FD)
}

// Stream returns the stream of a descriptor, or nil if it was closed.
func (r *Run) Stream(fd int) *Stream {
	for i := range r.Streams {
		if r.Streams[i].FD == fd {
			return &r.Streams[i]
		}
	}
	return nil
}

// Host describes the recording machine.
type Host struct {
	Hostname string   `json:"hostname"`
	OS       string   `json:"os"`
	Kernel   string   `json:"kernel"`
	Arch     string   `json:"arch"`
	CPU      string   `json:"cpu"`
	Features []string `json:"features"`
	Cores    int      `json:"cores"`            // that the run could use
	Online   int      `json:"online,omitempty"` // processors in all
}

// Software is an installed package, or a git work tree, that inputs came from.
type Software struct {
	// Manager is dpkg, rpm, conda, spack, pip, R, julia, npm or git.
	Manager string `json:"manager"`
	Name    string `json:"name"`
	Version string `json:"version"` // for git, the commit
	Arch    string `json:"arch"`
	Files   int    `json:"files"` // that the run used

	// Build is conda's build string, Spack's hash or Julia's UUID.
	Build string `json:"build,omitempty"`
	// Origin is a channel, a repository or a URL without credentials.
	Origin string `json:"origin,omitempty"`
	// Root is the folder that it is installed in, unless that is the system's.
	Root String `json:"root,omitempty"`
	// State is "clean" or "modified" for a git work tree, or empty if git could not tell.
	State string `json:"state,omitempty"`
}

// Process stands for every execution of one program by one parent. A run lists
// them in the order of a walk down the process tree.
type Process struct {
	Depth   int    `json:"depth"`
	Program String `json:"program"`
	Count   int    `json:"count"`
}

// Peer is an address outside the run that it contacted.
type Peer struct {
	Network string `json:"network"` // "inet" or "unix"
	Address String `json:"address"`
}

// Caveat is something about a run that could not be kept.
type Caveat struct {
	Kind   string `json:"kind"`
	Path   String `json:"path,omitempty"`
	Detail string `json:"detail"`
}

func (c Caveat) String() string { return strings.TrimSpace(string(c.Path) + " " + c.Detail) }

// CaveatSecret is the kind of caveat for a file that was left out as a secret.
const CaveatSecret = "secret"

// CaveatDevice is the kind of caveat for a device that was opened.
const CaveatDevice = "device"

// CaveatRights is the kind of caveat for a use of root's rights.
const CaveatRights = "rights"

type labelledContent struct {
	*Content
	label string
}

// contents returns what the run holds outside the package's trees.
func (r *Run) contents() []labelledContent {
	list := []labelledContent{{&r.Read, "list of files read"}, {&r.Absent, "list of absent files"},
		{&r.Staged, "list of staged files"}, {&r.Overwritten, "list of overwritten files"}}
	for i := range r.Streams {
		list = append(list, labelledContent{&r.Streams[i].Content, r.Streams[i].Name()})
	}
	return list
}
