package events

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/wneessen/go-mail"

	"example.org/reprise/internal/preserve/config"
)

func sendMail(ctx context.Context, to config.Events, m *Message) error {
	server, err := to.Server()
	if err != nil {
		return err
	}
	msg := mail.NewMsg(mail.WithNoDefaultUserAgent())
	if err := errors.Join(msg.From(cmp.Or(to.From, to.Email[0])), msg.To(to.Email...)); err != nil {
		return err
	}
	body := lines(m.Events)
	if m.Omitted > 0 {
		body += fmt.Sprintf("\n%d more are in %s/%s.\n", m.Omitted, m.Archive, LogFile)
	}
	msg.Subject(m.Text)
	msg.SetBodyString(mail.TypeTextPlain, body)
	client, err := mail.NewClient(server.Hostname(), mailOptions(server)...)
	if err != nil {
		return err
	}
	return client.DialAndSendWithContext(ctx, msg)
}

func mailOptions(server *url.URL) []mail.Option {
	port, policy := mail.DefaultPort, mail.TLSOpportunistic
	var options []mail.Option
	if server.User != nil {
		port, policy = mail.DefaultPortTLS, mail.TLSMandatory
		options = append(options, mail.WithSMTPAuth(mail.SMTPAuthAutoDiscover),
			mail.WithUsername(server.User.Username()), mail.WithPassword(os.Getenv("REPRISE_SMTP_PASSWORD")))
	} else if host := server.Hostname(); host == "localhost" || net.ParseIP(host).IsLoopback() {
		policy = mail.NoTLS // a local relay offers a certificate that nobody has signed
	}
	if server.Scheme == "smtps" {
		port, options = mail.DefaultPortSSL, append(options, mail.WithSSL())
	}
	if given, err := strconv.Atoi(server.Port()); err == nil {
		port = given
	}
	return append(options, mail.WithTLSPolicy(policy), mail.WithPort(port))
}

// callWebhook never quotes the URL, which often is the secret.
func callWebhook(ctx context.Context, to config.Events, m *Message) error {
	address := to.Webhook
	if variable, ok := strings.CutPrefix(address, "$"); ok {
		if address = os.Getenv(strings.Trim(variable, "{}")); address == "" {
			return fmt.Errorf("%s is not set", to.Webhook)
		}
	}
	body, err := json.Marshal(m)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, bytes.NewReader(body))
	if err != nil {
		return errors.New("its address is not a URL")
	}
	request.Header.Set("Content-Type", "application/json")
	// Following a redirect would turn the POST into a GET, and pass for success.
	client := http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := client.Do(request)
	if err != nil {
		return errors.Unwrap(err)
	}
	defer response.Body.Close()
	if response.StatusCode/100 != 2 {
		return fmt.Errorf("%s answers %d", request.URL.Host, response.StatusCode)
	}
	return nil
}

func runCommand(ctx context.Context, to config.Events, m *Message) error {
	input, err := json.Marshal(m)
	if err != nil {
		return err
	}
	cmd := exec.CommandContext(ctx, to.Command[0], to.Command[1:]...)
	cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = m.Archive, bytes.NewReader(append(input, '\n')), os.Stderr, os.Stderr
	cmd.WaitDelay = time.Second
	return cmd.Run()
}
