package workflow

import (
	"bytes"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/BurntSushi/toml"
)

// encode writes what a recorder makes. The library alone would spell out each key that is not set.
func (w *Workflow) encode() []byte {
	var b bytes.Buffer
	b.WriteString("# A reprise workflow. Each wait holds until its regions, [x, y, width, height], look as in its picture.\n")
	writeKeys(&b, reflect.ValueOf(w.Header))
	if len(w.Params) > 0 {
		b.WriteString("\n[params]\n")
	}
	for _, name := range slices.Sorted(maps.Keys(w.Params)) {
		writeKey(&b, name, reflect.ValueOf(w.Params[name]))
	}
	for _, s := range w.Steps {
		b.WriteString("\n[[step]]\n")
		writeKeys(&b, reflect.ValueOf(s))
	}
	return b.Bytes()
}

func writeKeys(b *bytes.Buffer, v reflect.Value) {
	for _, field := range reflect.VisibleFields(v.Type()) {
		if key, value := field.Tag.Get("toml"), v.FieldByIndex(field.Index); key != "" && key != "-" && !value.IsZero() {
			writeKey(b, key, reflect.Indirect(value))
		}
	}
}

func writeKey(b *bytes.Buffer, key string, value reflect.Value) {
	text, _ := toml.Marshal(value.Interface()) // text, numbers and lists of them
	fmt.Fprintf(b, "%s = %s\n", key, bytes.TrimSpace(text))
}
