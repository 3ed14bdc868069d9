package h2

import (
	"errors"
	"io"

	"golang.org/x/net/http2"
)

const errProtocol = http2.ConnectionError(http2.ErrCodeProtocol)

// readFrame acts on one frame. An error ends the connection.
func (c *conn) readFrame() error {
	header, frame, err := c.nextFrame()
	if err == nil {
		err = c.take(frame)
	}
	fault, ok := errors.AsType[http2.StreamError](err)
	switch {
	case !ok:
		return err
	case header.Type == http2.FrameHeaders && isClientStream(header.StreamID):
		if !c.leaving {
			c.lastID = max(c.lastID, header.StreamID)
		}
	case c.neverOpened(header.StreamID): // such a stream cannot be reset (RFC 9113 §6.4)
		return http2.ConnectionError(fault.Code)
	}
	c.reset(header.StreamID, fault.Code)
	return nil
}

// nextFrame gives the framer's errors the scope and the code that RFC 9113 §4.2 and §4.3 call for.
func (c *conn) nextFrame() (header http2.FrameHeader, frame http2.Frame, err error) {
	header, err = c.framer.ReadFrameHeader()
	if err == nil {
		frame, err = c.framer.ReadFrameForHeader(header)
	}
	fault, ofStream := errors.AsType[http2.StreamError](err)
	if ofStream && header.Type == http2.FrameHeaders && fault.Cause == nil {
		err = errProtocol // the block was not decoded, so the header table is out of step
	} else if errors.Is(err, http2.ErrFrameTooLarge) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = http2.ConnectionError(http2.ErrCodeFrameSize)
	}
	return header, frame, err
}

func streamError(code http2.ErrCode) error { return http2.StreamError{Code: code} }

// isClientStream reports whether id is odd, as those of the streams that clients open are (RFC 9113 §5.1.1).
func isClientStream(id uint32) bool { return id%2 == 1 }

// neverOpened is false for the streams that a client opened before it saw our GOAWAY, which are ignored.
func (c *conn) neverOpened(id uint32) bool {
	if !isClientStream(id) {
		return true
	}
	return id > c.lastID && !c.leaving
}

func (c *conn) take(frame http2.Frame) error {
	switch f := frame.(type) {
	case *http2.MetaHeadersFrame:
		return c.takeHeaders(f)
	case *http2.DataFrame:
		return c.takeData(f)
	case *http2.WindowUpdateFrame:
		return c.takeWindowUpdate(f)
	case *http2.SettingsFrame:
		return c.takeSettings(f)
	case *http2.RSTStreamFrame:
		return c.takeReset(f.StreamID)
	case *http2.PingFrame:
		if !f.IsAck() {
			return c.framer.WritePing(true, f.Data)
		}
	case *http2.PushPromiseFrame:
		return errProtocol
	}
	return nil // priorities, the client's GOAWAY and extensions call for nothing
}

func (c *conn) takeReset(id uint32) error {
	if c.neverOpened(id) {
		return errProtocol
	}
	c.forget(id)
	if c.send.wasted > maxWasted {
		return http2.ConnectionError(http2.ErrCodeEnhanceYourCalm)
	}
	return nil
}

func (c *conn) takeSettings(f *http2.SettingsFrame) error {
	if f.IsAck() {
		return nil
	}
	before := c.send.streamWindow
	if err := f.ForeachSetting(c.apply); err != nil {
		return err
	}
	_ = c.framer.WriteSettingsAck()
	if c.send.streamWindow == before {
		return nil
	}
	for _, s := range c.streams {
		s.window += c.send.streamWindow - before
		if s.window > maxWindow {
			return errFlowControl
		}
	}
	c.resume()
	return nil
}

func (c *conn) apply(s http2.Setting) error {
	switch s.ID {
	case http2.SettingHeaderTableSize:
		c.send.encoder.SetMaxDynamicTableSize(s.Val) // which keeps it within tableSize
	case http2.SettingInitialWindowSize:
		c.send.streamWindow = int64(s.Val)
	}
	return s.Valid()
}
