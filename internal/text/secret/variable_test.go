package secret

import (
	"encoding/base64"
	"strings"
	"testing"
)

// noise returns n bytes that look generated. Tokens are put together at run time
// so that secret scanners find none in this repository.
func noise(n int) string { return strings.Repeat("q7Zk"+"2Xw9"+"Lm4T", n)[:n] }

func fakeJWT() string {
	part := base64.RawURLEncoding.EncodeToString
	return part([]byte(`{"alg":"HS256"}`)) + "." + part([]byte(`{"sub":"test"}`)) + "." + noise(43)
}

func pem(label string) string {
	return "-----BEGIN " + label + "-----\n" + noise(64) + "\n-----END " + label + "-----\n"
}

func urlWith(userinfo string) string { return "postgres://" + userinfo + "@db.example.org:5432/runs" }

func TestTokenLikeNamesAreSecretWhateverTheirCase(t *testing.T) {
	for _, name := range strings.Fields(`
		TOKEN SECRET PASSWORD PASSWD API_KEY APIKEY CREDENTIALS PGPASSWORD MYSQL_PWD SSHPASS
		GITHUB_TOKEN HF_TOKEN CI_JOB_TOKEN BEARER_TOKEN TOKEN2 TOKEN_FOR_UPLOAD NGROK_AUTHTOKEN
		AWS_SECRET_ACCESS_KEY AWS_ACCESS_KEY_ID AWS_SESSION_TOKEN AZURE_CLIENT_SECRET AZURE_STORAGE_KEY
		WANDB_API_KEY SECRET_KEY_BASE VAULT_SECRET_ID SSH_PRIVATE_KEY BORG_PASSPHRASE DB_PASS SMTP_PW
		RCLONE_CONFIG_STORE_PASS SLURM_JWT REDISCLI_AUTH FILE_SERVER_PASSWORD HOST_TOKEN
		npm_config__authToken clientSecret myAPIKey db.password x-api-key`) {
		for _, name := range []string{name, strings.ToLower(name)} {
			if !Variable(name, "canary") {
				t.Errorf("%s is kept", name)
			}
		}
	}
}

func TestAnEmptyValueIsNeverSecret(t *testing.T) {
	for _, name := range []string{"TOKEN", "PGPASSWORD", "API_KEY", ""} {
		if Variable(name, "") {
			t.Errorf("empty %q is left out", name)
		}
	}
}

func TestSecretsAreKnownByTheirValue(t *testing.T) {
	for _, value := range []string{
		"ghp" + "_" + noise(36),
		"ghp" + "_" + strings.Repeat("a", 36),
		"github" + "_pat_" + noise(22) + "_" + noise(59),
		"glpat" + "-" + noise(20),
		"xox" + "b-1234567890-" + noise(24),
		"sk" + "-proj-" + noise(48),
		"hf" + "_" + noise(34),
		"AKI" + "A" + strings.ToUpper(noise(16)),
		"AIz" + "a" + noise(35),
		"pypi" + "-AgE" + noise(80),
		fakeJWT(),
		"first,ghp" + "_" + noise(36) + ",last",
		pem("PRIVATE" + " KEY"),
		pem("CERTIFICATE") + pem("OPENSSH PRIVATE"+" KEY"),
		urlWith("user:canary"),
		urlWith(":canary"),
		urlWith("user:p@ss#1"),
		urlWith(noise(40)),
		"https://example.org/simple " + urlWith("user:canary"),
		"https://example.org/data?run=1&access_token=canary",
		"https://example.org/blob?sv=2020&sig=" + noise(44),
		"Server=db;Uid=user;Pwd=canary;",
		"AccountName=runs;AccountKey=" + noise(86) + "==",
		"-Xmx4g -Djavax.net.ssl.keyStorePassword=canary",
		"/usr/bin/fetch --token canary",
		`{"user": "a", "password": "canary"}`,
		"Bearer " + noise(24),
	} {
		if !Variable("SETTING", value) {
			t.Errorf("%q is kept", value)
		}
	}
}

func TestTheValueSettlesADoubtfulName(t *testing.T) {
	for _, c := range []struct{ name, secret, harmless string }{
		{"MAPS_KEY", noise(32), "sample_2024_final_v2"},
		{"SERVICE_KEY", strings.Repeat("3fa9", 8), "name"},
		{"EOS_TOKEN", "zteos64:" + noise(60), "<|endoftext|>"},
		{"AZURE_DEVOPS_EXT_PAT", noise(52), "*.csv"},
		{"SLACK_WEBHOOK_URL", "https://example.org/services/" + noise(24), "http://localhost/hook"},
		{"AWS_SECRET_ACCESS_KEY", "/" + noise(19) + "/" + noise(19), "/run/secrets/aws"},
		{"GOOGLE_APPLICATION_CREDENTIALS", `{"type": "service_account"}`, "/home/u/Project/key.json"},
		{"TOKEN_FILE", fakeJWT(), "token.txt"},
		{"DB_PASSWORD", "1234", "false"},
		{"MYSQL_PWD", "/slashed", ""},
		{"BASH_FUNC_get_token%%", "() { fetch --token canary\n}", "() { local token=$1; fetch --token \"$token\"\n}"},
	} {
		if !Variable(c.name, c.secret) {
			t.Errorf("%s=%s is kept", c.name, c.secret)
		}
		if Variable(c.name, c.harmless) {
			t.Errorf("%s=%s is left out", c.name, c.harmless)
		}
	}
}

func TestHarmlessVariablesAreKept(t *testing.T) {
	for _, entry := range []string{
		"PWD=/home/u/secret", "PWD=/Data/Run2B7x9Q4/A1b2C3", "OLDPWD=/tmp", "SUBMIT_PWD=/scratch/u",
		"PATH=/opt/secret:/opt/api-token:/usr/bin", "TOKENIZERS_PARALLELISM=false", "TOKENIZER=gpt2",
		"MAX_TOKENS=4096", "MAX_TOKEN=512", "TOKEN_LIMIT=1000000", "PAD_TOKEN=[PAD]", "PAD_TOKEN_ID=50256",
		"HF_HUB_DISABLE_IMPLICIT_TOKEN=1", "SSH_AUTH_SOCK=/tmp/ssh-" + noise(12) + "/socket.1",
		"XAUTHORITY=/home/u/.Xauthority", "GIT_AUTHOR_NAME=Test", "GIT_ASKPASS=askpass", "KEYBOARD=us",
		"KEYTIMEOUT=20", "MONKEY=patch", "SORT_KEY=date", "BYPASS=cache", "COMPASS=north", "PASS=2",
		"RECO_PASS=pass4", "PASS_NAME=inline", "SECRETARY=office", "AUTH=kerberos", "OS_AUTH_TYPE=password",
		"OS_AUTH_URL=https://example.org:5000/v3", "BEARER_TOKEN_FILE=/tmp/bt_u1000", "HF_TOKEN_PATH=token",
		"PGPASSFILE=/home/u/.pgpass", "PASSWORD_STORE_DIR=/home/u/store", "PASSWORD_MIN_LENGTH=12",
		"RESTIC_PASSWORD_COMMAND=pass show backup", "GCM_CREDENTIAL_HELPER=cache", "TOKEN_URL=https://example.org/token",
		"X509_USER_KEY=/home/u/.globus/userkey.pem", "NSS_WRAPPER_PASSWD=/tmp/passwd",
		"GPG_KEY=" + strings.Repeat("A035", 10), "SSH_PUBLIC_KEY=ssh-ed25519 " + noise(68),
		"CACHE_KEY=" + noise(32), "COMMIT=" + strings.Repeat("3fa9", 10),
		"LS_COLORS=di=01;34:*.key=38;5;1:*passwd=38;5;2:*.token=0;3m", "PS1=\\u@\\h:\\w\\$ ",
		"DBUS_SESSION_BUS_ADDRESS=unix:path=/run/user/1000/bus,guid=" + noise(32),
		"http_proxy=http://proxy.example.org:3128", "REMOTE=ssh://git@example.org:22/a.git",
		"PAGE=https://example.org:8443/@user", "DATABASE_URL=" + urlWith("user"), "TEMPLATE=" + urlWith("user:${PASSWORD}"),
		"IMAGE=docker://example.org/token-server:1.2@sha256:" + noise(64), "IMAGE=token-server:latest",
		"CA=" + pem("CERTIFICATE"), "PUBLIC=" + pem("PUBLIC KEY"), "REGION=ASIA", "MODEL=task-" + noise(40),
		"OUT=hf_models_for_the_second_paper_revision_2", "VENV=/opt/sk-learn-experiments-with-long-names-2024",
		"SUDO_PROMPT=Enter password: ", "CFLAGS=-O2 -DMAX_TOKEN=256 -fpass-plugin=a.so -pthread -u main",
	} {
		if name, value, _ := strings.Cut(entry, "="); Variable(name, value) {
			t.Errorf("%s is left out", entry)
		}
	}
}

func FuzzAnythingAfterATokenLeavesItSecret(f *testing.F) {
	f.Add("A", `"password":'`)
	f.Add("-", "curl -u -- - ://@ eyJ. Bearer ")
	f.Fuzz(func(t *testing.T, name, text string) {
		value := text + " ghp" + "_" + noise(36) + " " + text
		Variable(name, text)
		if !Variable(name, value) {
			t.Errorf("%q=%q is kept", name, value)
		}
	})
}
