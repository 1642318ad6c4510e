package events

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"time"

	"example.org/reprise/internal/preserve/config"
)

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
