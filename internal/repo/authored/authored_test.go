package authored

import (
	"strings"
	"testing"

	"example.org/reprise/internal/repo"
)

func TestTheAuthorsFilesAreToldFromTheSystems(t *testing.T) {
	software := []repo.Software{{Manager: "dpkg"}, {Manager: "conda", Root: "/home/me/paper/env"}, {Manager: "git", Root: "/opt/lab"}}
	for dir, want := range map[string]struct{ own, not string }{
		"/home/me/paper": {
			"/home/me/paper/an.py /home/me/paper/.config /home/me/lib/fit.py /data/run1.csv /opt/lab/fit.py /tmp/in",
			`/usr/bin/python3 /etc/passwd /opt/matlab/x /home/me/.Rprofile /home/me/.pyenv/bin/python /home/me/paper/env/bin/python
			/home/me/paper/__pycache__/an.pyc /home/me/paper/venv/lib/python3.12/site-packages/x.py /home/me/py/lib/python3.12/os.py`},
		"/home/me":     {"/home/me/an.py", "/home/me/.julia/x"},
		"/usr/src/app": {"/usr/src/app/an.js", "/usr/src/app/node_modules/a/a.js /usr/src/other"},
		"/":            {"/an.py /data/x", "/usr/bin/sh"},
	} {
		l, err := LayoutOf(&repo.Package{Runs: []repo.Run{{Dir: repo.String(dir), Env: []string{"HOME=/home/me/"}, Software: software}}})
		if err != nil {
			t.Fatal(err)
		}
		for paths, own := range map[string]bool{want.own: true, want.not: false} {
			for _, path := range strings.Fields(paths) {
				if l.Includes(path) != own {
					t.Errorf("for a run in %s, that %s is the author's should be %v", dir, path, own)
				}
			}
		}
	}
}
