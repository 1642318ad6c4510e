package secret

import "strings"

// A format is a kind of token that its issuer marks with a prefix.
type format struct {
	prefix string
	body   int // the fewest bytes that follow
}

var formats = [...]format{
	{"ghp_", 36}, {"gho_", 36}, {"ghu_", 36}, {"ghs_", 36}, {"ghr_", 36}, {"github_pat_", 22}, // GitHub
	{"glpat-", 20}, {"gldt-", 20}, {"glrt-", 20}, {"glptt-", 20}, {"glcbt-", 20}, // GitLab
	{"xoxb-", 20}, {"xoxp-", 20}, {"xoxa-", 20}, {"xoxr-", 20}, {"xoxs-", 20}, {"xapp-", 20}, // Slack
	{"sk_live_", 24}, {"sk_test_", 24}, {"rk_live_", 24}, // Stripe
	{"AIza", 35}, {"GOCSPX-", 20}, {"ya29.", 20}, // Google
	{"hvs.", 24}, {"hvb.", 24}, // Vault
	{"sk-", 32},             // several model services
	{"hf_", 34},             // Hugging Face
	{"pypi-AgE", 50},        // PyPI
	{"npm_", 36},            // npm
	{"dckr_pat_", 20},       // Docker
	{"dop_v1_", 64},         // DigitalOcean
	{"AGE-SECRET-KEY-", 59}, // age
}

// startsWithToken reports whether s begins with a token of a well-known format.
func startsWithToken(s string) bool {
	for _, f := range formats[:] {
		if s[0] != f.prefix[0] || !strings.HasPrefix(s, f.prefix) {
			continue
		}
		rest := s[len(f.prefix):]
		body := rest[:span(rest, isWord)]
		if len(body) >= f.body && isTokenBody(body) {
			return true
		}
	}
	return isAWSKeyID(s) || isJWT(s)
}

// isTokenBody tells a token from a long name such as hf_models_for_the_second_paper.
func isTokenBody(body string) bool {
	return isRandom(body) || span(body, isAlnum) == len(body)
}

func isAWSKeyID(s string) bool {
	const length = 20
	return hasPrefix(s, "AKIA", "ASIA") && span(s, isWord) == length &&
		span(s, func(c byte) bool { return isUpper(c) || isDigit(c) }) == length
}

// isJWT looks for three base64url parts, of which the first two encode `{"…`.
func isJWT(s string) bool {
	for range 2 {
		if !strings.HasPrefix(s, "eyJ") {
			return false
		}
		n := span(s, isWord)
		if !strings.HasPrefix(s[n:], ".") {
			return false
		}
		s = s[n+1:]
	}
	return span(s, isWord) > 0
}

func hasPrivateKey(text string) bool {
	for {
		_, rest, ok := strings.Cut(text, "-----BEGIN ")
		if !ok {
			return false
		}
		if strings.Contains(until(rest, "-\n"), "PRIVATE KEY") {
			return true
		}
		text = rest
	}
}

// hasURLPassword finds scheme://user:password@host, and a token in the user's place.
func hasURLPassword(text string) bool {
	for {
		_, rest, ok := strings.Cut(text, "://")
		if !ok {
			return false
		}
		authority := until(rest, "/? \t\n\"'")
		if at := strings.LastIndexByte(authority, '@'); at >= 0 {
			user, pass, _ := strings.Cut(authority[:at], ":")
			if isLiteral(pass) || isLiteral(user) && len(user) >= 32 && isRandom(user) {
				return true
			}
		}
		text = rest
	}
}
