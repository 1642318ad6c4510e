package config_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/repo"
)

// own returns an archive of the user's with these settings.
func own(t *testing.T, text string) string {
	t.Setenv("XDG_CONFIG_HOME", t.TempDir())
	dir := t.TempDir()
	for _, err := range []error{os.WriteFile(dir+"/format", []byte("reprise archive format 1\n"), 0o644),
		os.WriteFile(dir+"/"+config.File, []byte(text), 0o644), config.Adopt(dir)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestAPackageGetsItsOwnClassBeforeItsCollections(t *testing.T) {
	c, err := config.Load(own(t, "\ufeff[Scrub]\r\nCycle = '6 Weeks'\r\n"+
		"[[class]]\r\nname = 'raw'\r\ncollections = ['raw*']\r\ncopies = 3\r\n"+
		"[[class]]\r\nname = 'paper'\r\npackages = ['higgs', 'raw/a@2']\r\ncycle = 7\r\non_damage = 'Report'\r\n"))
	if err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]string{"raw2/a@1": "raw {42 days 3 repair}", "raw/a@2": "paper {7 days 0 report}",
		"raw/higgs@4": "paper {7 days 0 report}", "data/a@2": "default {42 days 0 repair}"} {
		name, _ := repo.ParseName(text)
		if class := c.ClassOf(name); fmt.Sprintf("%s {%v %d %s}", class.Name, class.Cycle, class.Copies, class.OnDamage) != want {
			t.Errorf("%s: %+v", text, class)
		}
	}
}

func TestAMistakeIsRefusedWithItsLineAndCause(t *testing.T) {
	for text, want := range map[string][]string{
		"cycle = 3":                          {":1:", "outside any table"},
		"[scrub]\ncylce = 3":                 {":2:", "cycle"},
		"[scrub]\n\ncycle = '3m'":            {":3:", "minutes or months"},
		"[scrub]\ncycle = 0":                 {":2:", "number of days"},
		"[scrub]\ncycle = 45d":               {":2:", "quotes"},
		"[scrub]\nrate = '1,5 MB'":           {":2:", "comma"},
		"[scrub]\non_damage = 'delete'":      {":2:", `"repair" or "report"`},
		"[scrub]\ncopies = -1":               {":2:", "whole number"},
		"[[classes]]":                        {":1:", "class"},
		"[[class]]\nname = 'a'":              {":1:", "applies to nothing"},
		"[[class]]\npackages = 'a, b'":       {":2:", "list"},
		"[[replica]]\nname='a'\nurl='sub'":   {":1:", "lies in it"},
		"[[replica]]\nname='a'\nurl='h:/p'":  {"sftp://h/p"},
		"[[replica]]\nname='here'\nurl='/x'": {"already"},
		"[events]\nemail = 'a@example.org'":  {"needs a server"},
		"[events]\nsmtp = 'a:pw@localhost'":  {"REPRISE_SMTP_PASSWORD"},
	} {
		_, err := config.Load(own(t, text))
		for _, phrase := range want {
			if !strings.Contains(fmt.Sprint(err), phrase) {
				t.Errorf("%q: %v", text, err)
			}
		}
	}
}

func TestEditsLeaveTheRestAsItWasTyped(t *testing.T) {
	const typed = "# ours\n[scrub]\ncycle = 30 # a month\n"
	dir := own(t, typed)
	for _, name := range []string{"a", "b"} {
		if err := config.AddReplica(dir, config.Replica{Name: name, URL: `/x/"` + name}, func() error { return nil }); err != nil {
			t.Fatal(err)
		}
	}
	removed, err := config.RemoveReplica(dir, "A")
	text, _ := os.ReadFile(dir + "/" + config.File)
	if err != nil || removed.URL != `/x/"a` || string(text) != typed+"\n[[replica]]\nname = \"b\"\nurl = \"/x/\\\"b\"\n" {
		t.Errorf("%v, %v:\n%s", removed, err, text)
	}
}

func TestRestoredSettingsNeedConsentEvenInTheUsersOwnArchive(t *testing.T) {
	dir := own(t, "")
	if restored, err := config.Restore(dir, []byte("[events]\ncommand = 'true'\n")); !restored || err != nil {
		t.Fatal(restored, err)
	}
	if c, err := config.Load(dir); err != nil || len(c.Withheld) != 1 || len(c.Events.Command) > 0 {
		t.Errorf("%+v, %v", c, err)
	}
}
