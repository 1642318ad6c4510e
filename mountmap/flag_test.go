package mountmap

import "testing"

func TestFlagsBecomeHostRules(t *testing.T) {
	t.Setenv("HOME", "/home/me")
	t.Chdir("/usr")
	for _, c := range []struct {
		spec, path, host string
		writable         bool
	}{
		{"/data/=mine/", "/data", "/usr/mine", false},
		{"/data=../x:rw", "/data", "/x", true},
		{"~/in=~/out:ro", "/home/me/in", "/home/me/out", false},
		{"/a*=/12:30[1]", "/a*", "/12:30[1]", false},
		{"/d/year=2020=./year=2021", "/d/year=2020", "/usr/year=2021", false},
	} {
		r, err := ParseFlag(c.spec)
		if err != nil {
			t.Fatal(err)
		}
		expectRules(t, build(t, r), Rule{Path: c.path, Kind: Host, Host: c.host, Writable: c.writable, Pos: Position{File: "-M " + c.spec}})
	}
}

func TestFlagMistakesRepeatTheFlag(t *testing.T) {
	for _, c := range []struct{ spec, problem, fix string }{
		{"/a:/b", `there is no "="`, "PATH=HOSTPATH"},
		{"a=/b", `path "a" is not absolute`, `"/a"`},
		{"/a=:rw", "the host path is empty", ""},
		{"/a=~no-such-user/x", `cannot expand "~no-such-user"`, "write the path out"},
	} {
		_, err := ParseFlag(c.spec)
		expectRefusal(t, err, "-M "+c.spec+": "+c.problem, c.fix)
	}
}
