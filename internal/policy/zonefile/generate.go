package zonefile

// BIND's "$GENERATE start-stop[/step] owner [ttl] [class] type data".

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

const maxWidth = 255

func (p *parser) generate(s *splitter, args []string) error {
	if len(args) < 4 {
		return errors.New("$GENERATE takes a range, an owner, a type and data")
	}
	start, stop, step, err := readRange(args[0])
	if err != nil {
		return &fault{args[0], err.Error()}
	}
	b, err := readBody(args[2:])
	if err != nil {
		return err
	}
	if err := p.expansion.addRecords((stop-start)/step + 1); err != nil {
		return &fault{args[0], err.Error()}
	}
	template := strings.Join(b.data, " ")
	if len(b.data) == 1 { // quotes only hold the words together
		template = strings.ReplaceAll(unquote(template), `\"`, `"`)
	}
	outer := p.scope
	defer func() { p.scope = outer }()
	p.scope.expanded = true
	for n := start; n <= stop && p.records <= maxRecords; n += step {
		err := p.generateOne(n, s.current.lines, args[1], b, template)
		if !isWarning(err) && err != nil {
			return err
		}
		if err := p.judge(s, err); err != nil {
			return err
		}
	}
	return nil
}

func (p *parser) generateOne(n int64, at []line, ownerTemplate string, b body, dataTemplate string) error {
	ownerWord, err := substitute(ownerTemplate, n)
	if err != nil {
		return err
	}
	owner, err := p.name(ownerWord)
	if err != nil {
		return &fault{ownerTemplate, err.Error()}
	}
	text, err := substitute(dataTemplate, n)
	if err != nil {
		return err
	}
	if err := p.expansion.addBytes(max(len(ownerTemplate)+len(dataTemplate), len(text))); err != nil {
		return err
	}
	data := entry{lines: at}
	if err := data.scan(text); err != nil {
		return err
	}
	b.data = data.words
	return p.emit(folded(owner), b, &data)
}

func readRange(word string) (start, stop, step int64, err error) {
	span, stepText, hasStep := strings.Cut(word, "/")
	if !hasStep {
		stepText = "1"
	}
	startText, stopText, _ := strings.Cut(span, "-")
	start, badStart := strconv.ParseInt(startText, 10, 32)
	stop, badStop := strconv.ParseInt(stopText, 10, 32)
	step, badStep := strconv.ParseInt(stepText, 10, 32)
	if errors.Join(badStart, badStop, badStep) != nil || stop < start || step < 1 {
		return 0, 0, 0, errors.New("not a range such as 1-254 or 0-30/2")
	}
	return start, stop, step, nil
}

// substitute puts n in place of each $ and ${offset,width,base}.
func substitute(template string, n int64) (string, error) {
	var out strings.Builder
	for template != "" && out.Len() <= maxEntrySize {
		piece, length := template[:1], 1
		switch {
		case template[0] == '\\' && len(template) > 1:
			piece, length = template[:2], 2
		case strings.HasPrefix(template, "$$"):
			length = 2
		case strings.HasPrefix(template, "${"):
			modifier, _, closed := strings.Cut(template[2:], "}")
			text, ok := formatNumber(n, modifier)
			if !closed || !ok {
				return "", &fault{"${" + modifier, "not a modifier such as ${0,3,d}"}
			}
			piece, length = text, len("${}")+len(modifier)
		case template[0] == '$':
			piece = strconv.FormatInt(n, 10)
		}
		out.WriteString(piece)
		template = template[length:]
	}
	if template != "" {
		return "", errors.New("the record is too long")
	}
	return out.String(), nil
}

func formatNumber(n int64, modifier string) (string, bool) {
	fields := []string{"", "0", "d"}
	written := strings.Split(modifier, ",")
	copy(fields, written)
	offset, badOffset := strconv.ParseInt(fields[0], 10, 32)
	width, badWidth := strconv.ParseUint(fields[1], 10, 32)
	if badOffset != nil || badWidth != nil || width > maxWidth || len(written) > len(fields) {
		return "", false
	}
	switch base := fields[2]; base {
	case "d", "o", "x", "X":
		return fmt.Sprintf("%0*"+base, width, n+offset), true
	case "n":
		return nibbles(uint32(n+offset), int(width)), true
	case "N":
		return strings.ToUpper(nibbles(uint32(n+offset), int(width))), true
	}
	return "", false
}

// nibbles writes a label for each hex digit, lowest first, as under ip6.arpa. The dots count toward the width.
func nibbles(n uint32, width int) string {
	var out []byte
	for len(out) == 0 || n != 0 || len(out) < width {
		out = strconv.AppendUint(out, uint64(n%16), 16)
		n /= 16
		if n != 0 || len(out) < width {
			out = append(out, '.')
		}
	}
	return string(out)
}
