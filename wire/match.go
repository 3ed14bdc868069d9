package wire

// Answers reports whether reply has the ID and the question of query, in any
// letter case. An error or a truncation may come without the question, since
// old servers send those bare.
func Answers(reply, query []byte) bool {
	if !headerAnswers(reply, query) {
		return false
	}
	if count(reply, 0) > 0 {
		return sameQuestion(reply, query)
	}
	rcode := Rcode(reply[3] & 0xF)
	isError := rcode != NoError && rcode != NXDomain && rcode != YXDomain
	return isError || flagsOf(reply).Has(TC)
}

// AnswersOnStream is Answers for a connection, which outsiders cannot write
// to: there a reply with records may lack the question too (RFC 7766 §7).
func AnswersOnStream(reply, query []byte) bool {
	if Answers(reply, query) {
		return true
	}
	return headerAnswers(reply, query) && count(reply, 0) == 0 && count(reply, 1)+count(reply, 2) > 0
}

func flagsOf(msg []byte) Flags { return Flags(binary.BigEndian.Uint16(msg[2:])) }

func headerAnswers(reply, query []byte) bool {
	if len(reply) < HeaderLen || len(query) < HeaderLen || reply[0] != query[0] || reply[1] != query[1] {
		return false
	}
	return flagsOf(reply).Has(QR) && flagsOf(reply)&OpcodeMask == flagsOf(query)&OpcodeMask
}

func sameQuestion(reply, query []byte) bool {
	end := skipName(query, HeaderLen)
	if end+4 > len(query) || end+4 > len(reply) || string(reply[end:end+4]) != string(query[end:end+4]) {
		return false
	}
	for i := HeaderLen; i < end; i++ {
		if a, b := reply[i], query[i]; a != b && (a^b != 0x20 || (a|0x20)-'a' >= 26) {
			return false
		}
	}
	return true
}
