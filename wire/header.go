package wire

import "encoding/binary"

// The sections of a message, in the order in which the header counts them.
const (
	questionSection = iota
	answerSection
	authoritySection
	additionalSection
)

const (
	rcodeMask = 0xF // the part of the header's second word that is not Flags

	questionFixedLen = 4 // the type and class that follow a question's name
)

func flagsOf(msg []byte) Flags { return Flags(binary.BigEndian.Uint16(msg[2:])) }

// count returns the number of entries that the header announces for a section.
func count(msg []byte, section int) int { return int(binary.BigEndian.Uint16(msg[4+2*section:])) }

func countAnswerAndAuthority(msg []byte) int {
	return count(msg, answerSection) + count(msg, authoritySection)
}

func countRecords(msg []byte) int {
	return countAnswerAndAuthority(msg) + count(msg, additionalSection)
}

// questionEnd returns the offset after the first question, which may lie past the end of msg.
func questionEnd(msg []byte) int { return skipName(msg, HeaderLen) + questionFixedLen }
