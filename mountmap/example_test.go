package mountmap_test

import (
	"fmt"
	"log"

	"example.org/reprise/mountmap"
)

func Example() {
	file, err := mountmap.Parse("map.toml", []byte(`
[[mount]]
path = "/"
package = "experiment/higgs"

[[mount]]
path = "/home/*/.ssh"
deny = true
`), "/srv")
	if err != nil {
		log.Fatal(err)
	}
	rule, err := mountmap.ParseFlag("/home/me=/srv/home:rw")
	if err != nil {
		log.Fatal(err)
	}
	flags, err := mountmap.New(rule)
	if err != nil {
		log.Fatal(err)
	}

	m := flags.Over(file)
	for _, path := range []string{"/usr/bin/env", "/home/me/notes", "/home/me/.ssh/config"} {
		match, _ := m.Resolve(path)
		fmt.Printf("%s at %s, then %q (%s)\n", match.Rule.Kind, match.Root, match.Rest, match.Rule.Pos)
	}
	fmt.Println(m.Children("/home"))
	// Output:
	// package at /, then "usr/bin/env" (map.toml:2)
	// host at /home/me, then "notes" (-M /home/me=/srv/home:rw)
	// deny at /home/me/.ssh, then "config" (map.toml:6)
	// [me]
}

func ExampleError() {
	_, err := mountmap.Parse("map.toml", []byte("[[mount]]\npath = '/'\npakage = 'higgs'\n"), ".")
	fmt.Println(err)
	// Output: map.toml:3: unknown key "pakage"; did you mean "package"?
}
