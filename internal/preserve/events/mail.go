package events

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strconv"

	"github.com/wneessen/go-mail"
	"github.com/wneessen/go-mail/smtp"

	"example.org/reprise/internal/preserve/config"
)

type mailer struct{ config.Events }

func (to mailer) send(ctx context.Context, addresses []string, m *Message) (reached []string, err error) {
	msg := mail.NewMsg(mail.WithNoDefaultUserAgent())
	if err := errors.Join(msg.From(cmp.Or(to.From, to.Email[0])), msg.To(addresses...)); err != nil {
		return nil, err
	}
	body := lines(m.Events)
	if m.Omitted > 0 {
		body += fmt.Sprintf("\n%d more are in %s/%s.\n", m.Omitted, m.Archive, LogFile)
	}
	msg.Subject(m.Text)
	msg.SetBodyString(mail.TypeTextPlain, body)

	server, err := to.Server()
	if err != nil {
		return nil, err
	}
	client, err := mail.NewClient(server.Hostname(), mailOptions(server)...)
	if err != nil {
		return nil, err
	}
	session, err := client.DialToSMTPClientWithContext(ctx)
	if err != nil {
		return nil, err
	}
	defer client.CloseWithSMTPClient(session) //nolint:errcheck // the server has taken the message or not
	if err := session.UpdateDeadline(timeout); err != nil {
		return nil, err
	}
	return transmit(session, msg, addresses)
}

// transmit sends msg to those addresses that the server takes. The library would send it to all or none.
func transmit(session *smtp.Client, msg *mail.Msg, addresses []string) (reached []string, refusals error) {
	from, err := msg.GetSender(false)
	if err == nil {
		err = session.Mail(from)
	}
	if err != nil {
		return nil, err
	}
	recipients, err := msg.GetRecipients()
	if err != nil {
		return nil, err
	}
	for i, recipient := range recipients {
		if err := session.Rcpt(recipient); err != nil {
			refusals = errors.Join(refusals, fmt.Errorf("the server refuses %s: %w", recipient, err))
		} else {
			reached = append(reached, addresses[i])
		}
	}
	if len(reached) == 0 {
		return nil, refusals
	}
	data, err := session.Data()
	if err == nil {
		_, err = msg.WriteTo(data)
	}
	if err == nil {
		err = data.Close()
	}
	if err != nil {
		return nil, errors.Join(refusals, err)
	}
	return reached, refusals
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
