package config

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"example.org/reprise/internal/storage/infolder"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/text/textfile"
	"example.org/reprise/internal/text/tomlfile"
)

// AddReplica enters r, whose URL comes from [Locate], once prepare has made the
// place ready. Adding a replica that is there already only prepares it again.
func AddReplica(dir string, r Replica, prepare func() error) error {
	return edit(dir, func(c *Config, d *document) error {
		if old, _ := c.Replica(r.Name); old.URL != r.URL {
			if err := c.addReplica(r); err != nil {
				return err
			}
			keys, err := toml.Marshal(r)
			if err != nil {
				return err
			}
			d.text = strings.TrimLeft(strings.TrimRight(d.text, "\n")+"\n\n[[replica]]\n", "\n") + string(keys)
		}
		if err := prepare(); err != nil {
			return err
		}
		return setMark(dir, r.describe())
	})
}

// RemoveReplica takes a replica out of the settings, and leaves its files alone.
func RemoveReplica(dir, name string) (removed Replica, err error) {
	err = edit(dir, func(c *Config, d *document) error {
		i := slices.IndexFunc(c.Replicas, func(r Replica) bool { return strings.EqualFold(r.Name, name) })
		if i < 0 {
			return fmt.Errorf("there is no replica %s; `reprise replica ls` lists them", name)
		}
		s := slices.DeleteFunc(d.sections, func(s tomlfile.Section) bool { return s.Table != "replica" })[i]
		last := s.Keys[len(s.Keys)-1]
		removed, d.text = c.Replicas[i], d.text[:s.Header.Offset]+strings.TrimLeft(d.text[last.Offset+len(last.Text):], "\n")
		return nil
	})
	return removed, err
}

// Restore makes data the settings of an archive that has none, and reports whether it did.
func Restore(dir string, data []byte) (restored bool, err error) {
	err = edit(dir, func(_ *Config, d *document) (err error) {
		if restored = d.text == ""; restored {
			d.text, err = textfile.Decode(d.name, data, MaxSize)
			if err == nil {
				err = disown(dir) // they are another site's, whoever has made this archive
			}
		}
		return err
	})
	return restored && err == nil, err
}

func edit(dir string, change func(*Config, *document) error) error {
	s := infolder.New(dir)
	lease, err := s.Lease()
	if err != nil {
		return err
	}
	defer lease.Close()
	unlock, err := s.Lock("config")
	if err != nil {
		return err
	}
	defer unlock()
	c, d, err := read(dir)
	if err != nil {
		return err
	}
	if err := change(c, d); err != nil {
		return err
	}
	if _, err := d.parse(dir); err != nil {
		return err
	}
	mode := os.FileMode(0o666)
	if info, err := os.Stat(d.name); err == nil {
		mode = info.Mode()
	}
	if err := lease.Furnish(); err != nil {
		return err
	}
	return lease.Replace(context.Background(), layout.File{Path: File, Data: []byte(d.text), Mode: mode})
}
