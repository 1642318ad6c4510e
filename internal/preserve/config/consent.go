package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote"
)

// An archive may come from a stranger, config.toml and all. So a setting that
// runs a program or reaches outside the folder counts only in an archive that
// this user made, or once the user has allowed it.

// StateDir returns where the user keeps what the archive in dir must not be able to say of itself.
func StateDir(dir string) string {
	if !remote.IsURL(dir) {
		dir = resolved(dir)
	}
	return filepath.Join(xdg.Config(), "archives", layout.Sum([]byte(dir)).String()[:16])
}

func mark(dir, what string) string {
	return filepath.Join(StateDir(dir), "allowed", layout.Sum([]byte(what)).String())
}

func setMark(dir, what string) error {
	if err := os.MkdirAll(filepath.Dir(mark(dir, what)), 0o700); err != nil {
		return err
	}
	return os.WriteFile(mark(dir, what), []byte(what+"\n"), 0o600)
}

func marked(dir, what string) bool {
	_, err := os.Stat(mark(dir, what))
	return err == nil
}

// identity tells an archive from another that is later put in its place.
func identity(dir string) (string, error) {
	info, err := os.Stat(filepath.Join(dir, layout.FormatFile))
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("the archive made at %d", info.ModTime().UnixNano()), nil
}

// Adopt notes that the user has just made the archive in dir.
func Adopt(dir string) error {
	id, err := identity(dir)
	if err != nil {
		return err
	}
	return setMark(dir, id)
}

func disown(dir string) error {
	id, err := identity(dir)
	if err == nil {
		err = os.Remove(mark(dir, id))
	}
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	return err
}

func (c *Config) own() bool {
	id, err := identity(c.dir)
	if err != nil || !marked(c.dir, id) {
		return false
	}
	info, err := os.Stat(filepath.Join(c.dir, File))
	return err == nil && int(info.Sys().(*syscall.Stat_t).Uid) == os.Getuid() && info.Mode()&0o002 == 0
}

// withhold takes out the settings that lack consent.
func (c *Config) withhold() {
	if c.own() {
		return
	}
	lacks := func(what string) bool {
		if what == "" || marked(c.dir, what) {
			return false
		}
		c.Withheld = append(c.Withheld, what)
		return true
	}
	if len(c.Scrub.Plugin) > 0 && lacks(fmt.Sprintf("the plug-in %q", c.Scrub.Plugin)) {
		c.Scrub.Plugin = nil
	}
	c.Replicas = slices.DeleteFunc(c.Replicas, func(r Replica) bool { return lacks(r.describe()) })
	if lacks(c.Events.Describe()) {
		c.Events = Events{}
	}
}

func (r Replica) describe() string {
	if len(r.Plugin) > 0 {
		return fmt.Sprintf("the replica %q with the plug-in %q", r.URL, r.Plugin)
	}
	return fmt.Sprintf("the replica %q", r.URL)
}

// Describe says who is told of events, or nothing if nobody is.
func (e *Events) Describe() string {
	var parts []string
	if len(e.Email) > 0 {
		parts = append(parts, fmt.Sprintf("e-mail to %q through %q", e.Email, e.SMTP))
	}
	if e.Webhook != "" {
		parts = append(parts, fmt.Sprintf("the webhook %q", e.Webhook))
	}
	if len(e.Command) > 0 {
		parts = append(parts, fmt.Sprintf("the command %q", e.Command))
	}
	return strings.Join(parts, " and ")
}

// Allow consents to the settings that c withholds. They count from the next [Load].
func (c *Config) Allow() error {
	for _, what := range c.Withheld {
		if err := setMark(c.dir, what); err != nil {
			return err
		}
	}
	return nil
}
