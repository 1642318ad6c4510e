package secret

import (
	"strings"
	"testing"
)

func TestCredentialFilesAreKnownUnderAnyHome(t *testing.T) {
	for _, file := range strings.Fields(`
		.ssh/id_rsa .ssh/cluster .ssh/old/key.pem .ssh/authorized_keys keys/id_ed25519
		.netrc .git-credentials .config/git/credentials .pgpass .my.cnf .pypirc .npmrc .cargo/credentials.toml
		.aws/credentials .aws/sso/cache/a.json .azure/msal_token_cache.json .kube/config .docker/config.json
		.config/gcloud/credentials.db .config/gcloud/application_default_credentials.json
		.config/gcloud/legacy_credentials/u/adc.json .config/rclone/rclone.conf .s3cfg .config/gh/hosts.yml
		.cache/huggingface/token .cache/huggingface/stored_tokens .kaggle/kaggle.json .config/wandb/settings
		work/.env work/.env.production .gnupg/private-keys-v1.d/A.key .gnupg/secring.gpg
		.globus/userkey.pem u.keytab .Xauthority .config/reprise/signing.key .config/reprise/keys/a`) {
		for _, home := range []string{"/root/", "/home/u/", "/afs/example.org/.volume/u/"} {
			if !File(home + file) {
				t.Errorf("%s is kept", home+file)
			}
		}
	}
}

func TestSystemCredentialsAreKnown(t *testing.T) {
	for _, path := range strings.Fields(`
		/etc/shadow /etc/shadow- /etc/gshadow /etc/ssh/ssh_host_ed25519_key /etc/ssl/private/site.key
		/etc/krb5.keytab /etc/munge/munge.key /etc/grid-security/hostkey.pem /run/secrets/db
		/var/run/secrets/kubernetes.io/serviceaccount/token /tmp/x509up_u1000 /tmp/bt_u0 /run/user/7/bt_u7-exp
		/tmp/krb5cc_1000_a1b2 /run/user/7/containers/auth.json /run/user/7/gdm/Xauthority`) {
		if !File(path) {
			t.Errorf("%s is kept", path)
		}
	}
}

func TestFilesThatOnlyLookLikeCredentialsAreKept(t *testing.T) {
	for _, path := range strings.Fields(`
		/ /etc/passwd /etc/group /etc/ssh/ssh_config /etc/ssh/ssh_host_rsa_key.pub /etc/ssl/certs/ca.pem
		/etc/krb5.conf /etc/shadowsocks/a /usr/include/shadow.h /data/etc/shadow /run/secrets.txt
		/h/.ssh /h/.ssh/known_hosts /h/.ssh/known_hosts.old /h/.ssh/config /h/.ssh/id_rsa.pub /h/.sshd/notes
		/h/.env/bin/python /h/.env.example /h/.envrc /h/bt_utils.py /h/.aws/config /h/.gnupg/pubring.kbx
		/h/.globus/usercert.pem /h/.kube/cache/discovery/a.json /h/.azure/cliextensions/ml/a.py
		/h/.cache/huggingface/hub/model/config.json /h/.cache/huggingface/hub/model/tokenizer.json
		/h/.config/matplotlib/matplotlibrc /h/.local/lib/botocore/credentials.py /h/ansible/hosts.yml
		/h/src/reprise/main.go /usr/lib/python3/token.py /usr/lib/node_modules/npm/.npmrc`) {
		if File(path) {
			t.Errorf("%s is left out", path)
		}
	}
}

func BenchmarkFile(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		File("/home/u/.local/lib/python3.11/site-packages/numpy/core/fromnumeric.py")
	}
}
