package secret

import "strings"

// inText reports whether free text, such as a shell command, a list of options
// or a connection string, spells out a secret.
func inText(text string) bool {
	if inWord(text) {
		return true
	}
	if !strings.ContainsAny(text, " \t\n") {
		return false
	}
	// Quotes are dropped, not matched, which also opens up nested commands.
	fields := strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(" \t\n\"'\\", r) })
	var c command
	for _, field := range fields {
		word := strings.TrimRight(field, ";&|)")
		if c.next(word) {
			return true
		}
		if word != field {
			c = command{}
		}
	}
	return false
}

// inWord finds the secrets that can be told without splitting text into arguments.
func inWord(text string) bool {
	if hasPrivateKey(text) || hasURLPassword(text) {
		return true
	}
	for i := 0; i < len(text); {
		n := span(text[i:], isWord)
		if n > 0 && (startsWithToken(text[i:]) || labels(text[:i], text[i:i+n], text[i+n:])) {
			return true
		}
		i += n + 1
	}
	return false
}

// labels reports whether name labels a secret in what comes after it, as in
// name=value, "name": "value", or a header.
func labels(before, name, after string) bool {
	switch {
	case hasSuffix(before, "*", "*.", "$", "${"):
		return false // a pattern in LS_COLORS, or a shell expansion
	case strings.EqualFold(name, "Bearer") && strings.HasPrefix(after, " "):
		return isRandom(until(after[1:], valueEnd))
	case strings.HasPrefix(after, "="):
		return labelled(name, after[1:])
	case hasPrefix(after, `":`, `':`):
		rest := strings.TrimLeft(after[2:], " ")
		return hasPrefix(rest, `"`, `'`) && labelled(name, rest)
	case strings.HasPrefix(after, ":") && (before == "" || hasSuffix(before, " ", "\n", `"`, `'`, "=")):
		return isHeader(name, after[1:])
	}
	return false
}

const valueEnd = " \t\n\"'\\;&"

func labelled(name, rest string) bool {
	value := until(strings.TrimLeft(rest, `\"'`), valueEnd)
	if !isLiteral(value) {
		return false
	}
	// In a connection string Pwd is no working directory.
	if strings.EqualFold(name, "pwd") {
		name = "credential"
	}
	return named(name, value)
}

func isHeader(name, rest string) bool {
	value := strings.TrimLeft(until(rest, "\n\"'"), " ")
	switch name = strings.ToLower(name); name {
	case "authorization", "proxy-authorization":
		scheme, credentials, _ := strings.Cut(value, " ")
		return isLiteral(credentials) || isLiteral(scheme) && isRandom(scheme)
	case "cookie":
		_, content, _ := strings.Cut(value, "=")
		return isLiteral(content)
	}
	// Asking for a hyphen and a space or an X- spares prose and image:tag.
	header := strings.HasPrefix(name, "x-") || strings.Contains(name, "-") && strings.HasPrefix(rest, " ")
	return header && labelled(name, value)
}

// isLiteral tells a value from a reference to one, such as $TOKEN, and from the
// second half of a comparison.
func isLiteral(value string) bool {
	return value != "" && !hasPrefix(value, "$", "`", "{", "<", "(", "=", "%s", "os.environ", "os.getenv")
}
