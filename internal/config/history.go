package config

import "time"

// History is how many queries are kept on disk.
type History struct {
	Keep time.Duration `key:"keep"`
	Size Size          `key:"size"`
}

func (c *Config) historyRules() []rule {
	h := &c.History
	sizeAlone := c.Given("history.size") && !c.Given("history.keep")
	return []rule{
		{"history.keep", h.Keep != 0 && outside(h.Keep, time.Second, 3650*day), "must be 0, or between 1s and 3650d"},
		{"history.size", h.Size < 1<<20, "must be at least 1MiB"},
		{"history.size", sizeAlone, "needs history.keep too, such as 168h, which turns the history on"},
	}
}
