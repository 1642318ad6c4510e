package xrootd

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"example.org/reprise/internal/storage/remote/backend"
)

// parseStat reads what `xrdfs stat` prints.
func parseStat(out string) (info backend.Info, err error) {
	info.Size = -1
	for line := range strings.Lines(out) {
		key, value, _ := strings.Cut(line, ":")
		switch value = strings.TrimSpace(value); key {
		case "Size":
			info.Size, err = strconv.ParseInt(value, 10, 64)
		case "MTime":
			info.ModTime, _ = time.Parse(time.DateTime, value) // zero means unknown
		case "Flags":
			if strings.Contains(value, "IsDir") || strings.Contains(value, "Other") {
				return backend.Info{}, backend.ErrNotFile
			}
		}
	}
	if err != nil || info.Size < 0 {
		return backend.Info{}, fmt.Errorf("xrdfs stat gave no size: %.200q", out)
	}
	return info, nil
}

// listLine matches `xrdfs ls -l`, whose size comes before the date or after it by version.
var listLine = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(\S).*?\s(?:(\d+) +)?(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d) +(?:(\d+) )?(/.*)$`)
})

func parseListLine(line string) (info backend.Info, isFile bool, err error) {
	m := listLine().FindStringSubmatch(strings.TrimSuffix(line, "\n"))
	if m == nil || m[1] != "-" {
		return info, false, nil
	}
	info.Name = m[5]
	info.Size, err = strconv.ParseInt(m[2]+m[4], 10, 64)
	if err != nil {
		return info, false, fmt.Errorf("xrdfs ls gave no size: %.200q", line)
	}
	info.ModTime, _ = time.Parse(time.DateTime, m[3]) // zero means unknown
	return info, true, nil
}
