package sandbox

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/meeting"
	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/node"
	"example.org/reprise/sandbox/internal/replay/scratch"
)

// nodeHost is the sandbox of a node, as its first rank keeps it.
type nodeHost struct {
	*node.Host
	command engine.Command // only what it adds to that of its own rank
	memory  *scratch.Dir   // nil if /dev/shm stays the package's
	ended   chan error
}

// openNode readies all that the node's ranks share, and lets them in.
func (r *rerun) openNode(ctx context.Context) (h *nodeHost, err error) {
	m := r.rank.meeting
	h = &nodeHost{ended: make(chan error, 1)}
	c := &h.command
	if err := r.shareFolders(ctx, c); err != nil {
		return nil, err
	}
	if err := r.nameNode(ctx, c); err != nil {
		return nil, err
	}
	for _, folder := range r.rank.folders {
		c.Shared = append(c.Shared, engine.HostFile{Path: folder, Host: folder})
	}
	h.Host, err = node.Listen(m.Members[m.Rank].Nonce)
	if err != nil {
		return nil, err
	}
	// On the overlay, the ranks' shared memory would be written to a disk.
	if !r.hasFilesIn(ctx, "/dev/shm") {
		h.memory, _ = scratch.NewInMemory() // it is only slower without
	}
	if h.memory != nil {
		shm := filepath.Join(h.memory.Path, "shm")
		if os.Mkdir(shm, 0o777) == nil {
			c.Shared = append(c.Shared, engine.HostFile{Path: "/dev/shm", Host: shm})
		}
	}
	return h, nil
}

func (r *rerun) hasFilesIn(ctx context.Context, folder string) (found bool) {
	if e, _, err := r.archive.Resolve(ctx, &r.pkg.Inputs.Root, folder, false); err == nil && e.Type == repo.TypeDir {
		_ = r.archive.Walk(ctx, e, func(_ string, e *repo.Entry) error { // the run will tell
			found = found || e.Known() && e.Size > 0
			return nil
		})
	}
	return found
}

// start runs the sandbox once the node's ranks are in. p is the host's own program.
func (h *nodeHost) start(ctx context.Context, r *rerun, p *prepared) {
	c := new(p.Command)
	c.Hostname, c.Shared, c.Overlaid = h.command.Hostname, h.command.Shared, slices.Concat(c.Overlaid, h.command.Overlaid)
	c.Files, c.NeedsTmp = nil, true
	if len(r.Command) == 0 {
		c.WillRead = r.pkg.Runs[0].Read // which is that of all ranks
	}
	go func() {
		err := h.Admit(ctx, len(r.rank.meeting.Neighbours()))
		if err == nil {
			c.Guests, c.Passed = h.Guests, h.Passed
			_, err = r.runOnAnyEngine(ctx, c)
		}
		h.Close()
		h.ended <- err
	}()
}

func (h *nodeHost) wait() error { return <-h.ended }

func (h *nodeHost) close() {
	h.Close()
	if h.memory != nil {
		h.memory.Remove()
	}
}

// nameNode gives the node the name that its ranks had when recorded, which many programs print. An MPI library may
// look that name up, so it has to lead to this node. Where the ranks are laid out otherwise, the real name stays.
func (r *rerun) nameNode(ctx context.Context, c *engine.Command) error {
	m := r.rank.meeting
	c.Hostname = m.Members[m.Rank].Hostname
	if !slices.Equal(m.Nodes(), r.settings.Job.Nodes) {
		warning := "warning: the ranks are not spread over the nodes as when recorded"
		if local := r.settings.Job.Local; len(local) > 0 {
			warning += ", and each node then wrote to its own " + someOf(local)
		}
		if m.Rank == 0 {
			r.Notify(warning)
		}
		return nil
	}
	lines := r.hostLines(ctx, m)
	if lines == "" {
		return nil
	}
	hosts, _ := os.ReadFile("/etc/hosts") // a host need not have one
	path := filepath.Join(r.scratch.Path, "hosts")
	c.Hostname, c.Overlaid = r.pkg.Runs[m.Rank].Host.Hostname, append(c.Overlaid, engine.HostFile{Path: "/etc/hosts", Host: path})
	return os.WriteFile(path, append([]byte(lines), hosts...), 0o644)
}

// hostLines returns the lines of /etc/hosts that lead each recorded name to the node that stands in for it.
// It returns none if no name differs, or if one cannot be led there.
func (r *rerun) hostLines(ctx context.Context, m *meeting.Meeting) string {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	var lines strings.Builder
	seen := 0
	for rank, member := range m.Members {
		if member.Node < seen {
			continue
		}
		seen++
		recorded := r.pkg.Runs[rank].Host.Hostname
		if recorded == member.Hostname {
			continue
		}
		// The launcher's variables name the real nodes, and those names must keep their meaning.
		isReal := func(other meeting.Member) bool { return other.Hostname == recorded }
		if !isHostname(recorded) || slices.ContainsFunc(m.Members, isReal) {
			return ""
		}
		addresses, err := []string{"127.0.0.1"}, error(nil)
		if r.settings.Job.NodeCount() > 1 {
			addresses, err = net.DefaultResolver.LookupHost(ctx, member.Hostname)
		}
		if err != nil {
			return ""
		}
		fmt.Fprintln(&lines, addresses[0], recorded)
	}
	return lines.String()
}

func isHostname(name string) bool {
	const allowed = "abcdefghijklmnopqrstuvwxyz0123456789-_."
	return name != "" && len(name) <= 64 && strings.Trim(strings.ToLower(name), allowed) == "" && !strings.ContainsAny(name, " \t\n#")
}
