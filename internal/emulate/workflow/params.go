package workflow

import (
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"example.org/reprise/internal/text/tomlfile"
)

var (
	paramName = regexp.MustCompile(`^[a-z_][a-z0-9_]*$`)
	paramUse  = regexp.MustCompile(`\$\$\{|\$\{[^}]*\}`)

	// builtInParams are the guest's name for the input file, and that without its extension.
	builtInParams = []string{"input", "stem"}
)

// ParseParams reads arguments of the form NAME=VALUE.
func ParseParams(args []string) (map[string]string, error) {
	params := map[string]string{}
	for _, arg := range args {
		name, value, ok := strings.Cut(arg, "=")
		if name = strings.ToLower(name); !ok || !paramName.MatchString(name) || slices.Contains(builtInParams, name) {
			return nil, fmt.Errorf("%q is not NAME=VALUE, with a name of letters, digits and _ other than input and stem", arg)
		}
		// Enter would end the line into which the value is typed.
		if strings.ContainsFunc(value, unicode.IsControl) {
			return nil, fmt.Errorf("the value of %s has a control character", name)
		}
		params[name] = value
	}
	return params, nil
}

// Values returns the defaults, overlaid with those that are given. input is the guest's name for the file, if there is one.
func (w *Workflow) Values(given map[string]string, input string) (map[string]string, error) {
	values := map[string]string{"input": input, "stem": strings.TrimSuffix(input, path.Ext(input))}
	maps.Copy(values, w.Params)
	for name, value := range given {
		if _, known := w.Params[name]; !known {
			return nil, fmt.Errorf("%s has no parameter %s under [params]", w.Name, name)
		}
		values[name] = value
	}
	return values, nil
}

// expand fills in each ${name}. $${ stands for ${.
func expand(text string, values map[string]string) (expanded string, err error) {
	expanded = paramUse.ReplaceAllStringFunc(text, func(use string) string {
		if use == "$${" {
			return "${"
		}
		name := strings.ToLower(strings.TrimSpace(use[2 : len(use)-1]))
		value, known := values[name]
		if !known {
			err = fmt.Errorf("%.60s is not under [params], and $${ types ${ itself; %s", use, tomlfile.Suggest(name, slices.Sorted(maps.Keys(values))))
		}
		return value
	})
	return expanded, err
}

// abstract is the inverse of expand. The longest value goes first.
func abstract(text string, values map[string]string) string {
	pairs := []string{"${", "$${"}
	for _, name := range slices.SortedFunc(maps.Keys(values), func(a, b string) int { return len(values[b]) - len(values[a]) }) {
		if values[name] != "" {
			pairs = append(pairs, values[name], "${"+name+"}")
		}
	}
	general := strings.NewReplacer(pairs...).Replace(text)
	if again, _ := expand(general, values); again != text { // a value that follows a $
		return strings.ReplaceAll(text, "${", "$${")
	}
	return general
}

func checkTypeable(text string) error {
	for _, r := range text {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return fmt.Errorf(`type cannot have the character %U: use key = "…", or put text with backslashes in single quotes`, r)
		}
	}
	return nil
}
