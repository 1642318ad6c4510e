package hostfs

import (
	"fmt"
	"os"
)

// FreeName returns stem, or that with the first number at which nothing lies.
func FreeName(stem string) string {
	name := stem
	for n := 2; ; n++ {
		if _, err := os.Lstat(name); err != nil {
			return name
		}
		name = fmt.Sprint(stem, ".", n)
	}
}

// CheckEmpty refuses a folder that holds anything. One that does not exist yet will do.
func CheckEmpty(dir string) error {
	if entries, _ := os.ReadDir(dir); len(entries) > 0 {
		return fmt.Errorf("%s is not empty", dir)
	}
	return nil
}
