package httpapi

import (
	"encoding/json"
	"net/http"
	"strings"

	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/text/textfile"
)

// maxMetaBody allows for JSON's longest escapes.
const maxMetaBody = 8 * meta.MaxBytes

func replyMeta(c *call, r *meta.Record) error {
	c.Header().Set("ETag", `"`+r.Tag+`"`)
	return reply(c, http.StatusOK, r)
}

func (s *Server) getMeta(c *call) error {
	v, err := s.versionOf(c)
	if err != nil {
		return err
	}
	r, err := meta.Get(c.ctx, s.here, v.Name)
	if err != nil {
		return err
	}
	return replyMeta(c, r)
}

func (s *Server) metaHistory(c *call) error {
	v, err := s.versionOf(c)
	if err != nil {
		return err
	}
	history, err := meta.History(c.ctx, s.here, v.Name)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, history)
}

func (s *Server) putMeta(c *call) error {
	v, err := s.versionOf(c)
	if err != nil {
		return err
	}
	base := strings.Trim(c.Request.Header.Get("If-Match"), `"`)
	if base == "" || base == "*" {
		return refuse(http.StatusPreconditionRequired, "send If-Match with the ETag of the metadata that you have read, so that nobody's edit is lost")
	}
	data, err := c.readAll(maxMetaBody)
	if err != nil {
		return err
	}
	fields, err := decodeFields(data)
	if err != nil {
		return &refusal{http.StatusBadRequest, err}
	}
	r, err := meta.Put(c.ctx, s.here, v.Name, meta.Edit{Author: c.caller, Base: base, Change: func(meta.Fields) meta.Fields { return fields }})
	if err != nil {
		return err
	}
	return replyMeta(c, r)
}

// decodeFields goes token by token, since Unmarshal would hide a key that is given twice.
func decodeFields(data []byte) (meta.Fields, error) {
	text, err := textfile.Decode("the body", data, maxMetaBody)
	if err != nil {
		return nil, err
	}
	dec, fields := json.NewDecoder(strings.NewReader(text)), meta.Fields{}
	if first, _ := dec.Token(); first != json.Delim('{') || !json.Valid([]byte(text)) {
		return nil, refuse(http.StatusBadRequest, `the body is one JSON object of strings, such as {"title": "Higgs search"}`)
	}
	for dec.More() {
		key, _ := dec.Token() // the text is valid
		token, _ := dec.Token()
		value, isText := token.(string)
		if !isText {
			return nil, refuse(http.StatusBadRequest, "the value of %.80q is not a string", key)
		}
		if err := fields.Add(key.(string), value); err != nil {
			return nil, err
		}
	}
	return fields, nil
}
