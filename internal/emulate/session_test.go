package emulate

import (
	"context"
	"errors"
	"net"
	"slices"
	"strings"
	"testing"

	"example.org/reprise/internal/emulate/guesttest"
	"example.org/reprise/internal/emulate/viewpath"
	"example.org/reprise/internal/emulate/vnc"
	"example.org/reprise/internal/repo/repotest"
)

func session(t *testing.T) *Session {
	ar, image := repotest.New(t), guesttest.Image(guesttest.DriveA, 4<<20)
	guesttest.AddSystem(t, ar, "asked", image, "")
	guesttest.AddSystem(t, ar, "named", image, "")
	repotest.Add(t, ar, "viewpath/reader", repotest.Files{"image": image, "view.toml": guesttest.UntilOff,
		viewpath.Manifest: "disk = 'image'\nemulator = 'qemu-system-i386'\nopens = 'txt'\nview = 'view.toml'"})
	s := &Session{Catalogue: viewpath.Open(ar), File: repotest.Files{"a.txt": "Dear"}.Write(t) + "/a.txt", Output: t.TempDir(), Notify: func(string) {}}
	t.Cleanup(s.Catalogue.Close)
	return s
}

func TestTheUsersViewPathComesBeforeTheWorkflowsAndThatBeforeTheFiles(t *testing.T) {
	s := session(t)
	for _, c := range [][3]string{{"asked", "named", "asked"}, {"", "named", "named"}, {"", "", "reader"}} {
		s.ViewPath = c[0]
		if p, err := s.choose(t.Context(), c[1]); err != nil || p.Top().Version.Name.Name != c[2] {
			t.Errorf("%q: %v", c, err)
		}
	}
	s.File = ""
	if _, err := s.Play(t.Context(), guesttest.Workflow(t, guesttest.UntilOff)); !errors.Is(err, ErrNoMachine) {
		t.Error(err)
	}
}

func TestAViewerOnAPortNeedsThePasswordAndWhatWasSavedComesOut(t *testing.T) {
	guesttest.NeedQEMU(t)
	s := session(t)
	l, err := net.Listen("tcp", "127.0.0.1:0")
	repotest.Must(t, err)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	s.Report = func(line string) {
		_, password, invited := strings.Cut(strings.TrimSuffix(line, "."), "with the password ")
		if !invited {
			return
		}
		go func() {
			defer stop()
			address := strings.Replace(l.Addr().String(), ":", "::", 1)
			if _, err := vnc.Dial(ctx, address, "wrong"); err == nil {
				t.Error("a wrong password lets a viewer in")
			}
			if viewer, err := vnc.Dial(ctx, address, password); err != nil {
				t.Error(err)
			} else {
				viewer.Close()
			}
		}()
	}
	saved, err := s.View(ctx, l)
	stop()
	if err != nil || !slices.Equal(saved, []string{"A.TXT"}) {
		t.Errorf("%q are saved: %v", saved, err)
	}
}
