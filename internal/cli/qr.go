package cli

import (
	"fmt"
	"strings"

	"rsc.io/qr"
)

// drawQR shows text to a phone's camera, on a terminal that takes colours.
func (a *App) drawQR(text string) {
	if !a.wantsColour() {
		return
	}
	if code, err := qr.Encode(text, qr.L); err == nil { // a token too long for a code still works as a link
		fmt.Fprint(a.Stdout, qrText(code))
	}
}

// qrText draws two rows of the code to a line. It sets both colours, since a code must be dark on light.
func qrText(code *qr.Code) string {
	const (
		margin       = 4 // the quiet zone that readers expect
		blackOnWhite = "\x1b[30;107m"
		reset        = "\x1b[0m"
	)
	var text strings.Builder
	for y := -margin; y < code.Size+margin; y += 2 {
		text.WriteString(blackOnWhite)
		for x := -margin; x < code.Size+margin; x++ {
			text.WriteRune(qrCell(code, x, y))
		}
		text.WriteString(reset + "\n")
	}
	return text.String()
}

func qrCell(code *qr.Code, x, y int) rune {
	upper, lower := code.Black(x, y), code.Black(x, y+1)
	switch {
	case upper && lower:
		return '█'
	case upper:
		return '▀'
	case lower:
		return '▄'
	}
	return ' '
}
