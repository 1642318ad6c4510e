package secret

import (
	"slices"
	"strings"
)

// A class is what a name promises about its value. Higher is surer.
type class int

const (
	harmless   class = iota
	ambiguous        // SORT_KEY or MAPS_KEY: secret if the value looks generated
	credential       // API_TOKEN: secret unless the value is a path or a count
	password         // DB_PASSWORD: secret whatever the value looks like
)

// words splits snake_case, kebab-case and camelCase into upper-case words.
// Digits are dropped, so that TOKEN2 reads as TOKEN.
func words(name string) []string {
	var out []string
	for i := 0; i < len(name); {
		n := span(name[i:], isUpper)
		if n > 2 && span(name[i+n:], isLower) > 1 {
			n-- // the last capital of "APIKey" starts the next word
		} else {
			n += span(name[i+n:], isLower)
		}
		if n > 0 {
			out = append(out, strings.ToUpper(name[i:i+n]))
		}
		i += max(n, 1)
	}
	return out
}

func classify(name []string) class {
	best := harmless
	for i := range name {
		c := classOfWord(name[:i], name[i], i == len(name)-1)
		if c > best && !slices.ContainsFunc(name[i+1:], describes) {
			best = c
		}
	}
	// Whoever holds a webhook's address can post to it.
	if best == harmless && slices.Contains(name, "WEBHOOK") {
		return ambiguous
	}
	return best
}

func classOfWord(before []string, word string, last bool) class {
	previous := ""
	if len(before) > 0 {
		previous = before[len(before)-1]
	}
	switch word {
	case "KEY", "KEYS":
		return classOfKey(previous)
	case "TOKEN":
		return classOfToken(previous)
	case "SSHPASS", "PGPASS", "DBPASS":
		return password
	case "SECRETS", "CREDENTIAL", "CREDENTIALS", "CREDS", "JWT", "BEARER", "AUTHORIZATION":
		return credential
	case "PASS", "PW", "PWD":
		if last {
			return classOfPass(previous, word)
		}
	case "AUTH":
		if previous == "BASIC" || previous == "REDISCLI" {
			return credential
		}
		return ambiguous
	case "PAT", "COOKIE", "TOKENS", "SAS", "SIG", "SIGNATURE":
		return ambiguous
	}
	// Some names run their words together: PGPASSWORD, NGROK_AUTHTOKEN.
	switch {
	case hasSuffix(word, "PASSWORD", "PASSWORDS", "PASSWD", "PASSPHRASE", "PASSCODE"):
		return password
	case hasSuffix(word, "TOKEN", "SECRET", "APIKEY", "ACCESSKEY", "SECRETKEY", "PRIVATEKEY", "AUTHKEY"):
		return credential
	}
	return harmless
}

func classOfKey(previous string) class {
	switch previous {
	case "API", "ACCESS", "ACCOUNT", "APP", "APPLICATION", "AUTH", "CLIENT", "DEPLOY", "ENCRYPTION",
		"LICENCE", "LICENSE", "MASTER", "PRIV", "PRIVATE", "SIGNING", "SSH", "SSL", "STORAGE", "TLS":
		return credential
	case "PUBLIC", "PUB", "PUBLISHABLE", "GPG", "CACHE", "IDEMPOTENCY", "PARTITION", "OBJECT":
		return harmless
	}
	return ambiguous
}

func classOfToken(previous string) class {
	switch previous {
	// Language models have tokens too. EOS is also a storage system, with real ones.
	case "BOS", "EOS", "PAD", "UNK", "SEP", "CLS", "MASK", "START", "STOP", "END", "SPECIAL", "PER":
		return ambiguous
	}
	return credential
}

func classOfPass(previous, word string) class {
	switch previous {
	case "":
		if word != "PASS" {
			return ambiguous // the shell's PWD, or "Pwd=" in a connection string
		}
	case "FIRST", "SECOND", "LAST", "ONE", "TWO", "SINGLE", "MULTI", "LOW", "HIGH", "BAND",
		"RENDER", "LLVM", "OPT", "RECO", "FORWARD", "BACKWARD", "MUST", "ASK":
		return harmless
	case "DB", "MYSQL", "SMTP", "USER", "ADMIN", "ROOT":
		return password
	}
	return credential
}

// describes reports whether word makes a name one about a secret rather than
// of it, as in TOKEN_FILE or PASSWORD_MIN_LENGTH.
func describes(word string) bool {
	switch word {
	case "FILE", "FILENAME", "PATH", "DIR", "DIRECTORY", "HOME", "SOCK", "SOCKET", "FD", "STDIN",
		"URL", "URI", "ENDPOINT", "HOST", "PORT", "REGION", "ARN", "ISSUER", "AUDIENCE", "SCOPE",
		"NAME", "USER", "USERNAME", "TYPE", "MODE", "METHOD", "FORMAT", "ALGORITHM", "VERSION", "PATTERN",
		"LENGTH", "LEN", "SIZE", "COUNT", "LIMIT", "BUDGET", "TTL", "TIMEOUT", "LIFETIME", "EXPIRY", "EXPIRATION",
		"COMMAND", "CMD", "HELPER", "PROVIDER", "BACKEND", "PROMPT", "POLICY", "ENABLED", "REQUIRED":
		return true
	}
	return false
}
