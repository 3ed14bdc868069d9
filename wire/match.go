package wire

// Answers reports whether reply has the ID and the question of query, in any
// letter case. An error or a truncation may come without the question, since
// old servers send those bare.
func Answers(reply, query []byte) bool {
	if !headerAnswers(reply, query) {
		return false
	}
	if count(reply, questionSection) > 0 {
		return sameQuestion(reply, query)
	}
	rcode := Rcode(reply[3] & rcodeMask)
	isError := rcode != NoError && rcode != NXDomain && rcode != YXDomain
	return isError || flagsOf(reply).Has(TC)
}

// AnswersOnStream is Answers for a connection, which outsiders cannot write
// to: there a reply with records may lack the question too (RFC 7766 §7).
func AnswersOnStream(reply, query []byte) bool {
	if Answers(reply, query) {
		return true
	}
	return headerAnswers(reply, query) && count(reply, questionSection) == 0 && countAnswerAndAuthority(reply) > 0
}

func headerAnswers(reply, query []byte) bool {
	if len(reply) < HeaderLen || len(query) < HeaderLen || reply[0] != query[0] || reply[1] != query[1] {
		return false
	}
	return flagsOf(reply).Has(QR) && flagsOf(reply)&OpcodeMask == flagsOf(query)&OpcodeMask
}

func sameQuestion(reply, query []byte) bool {
	nameEnd := skipName(query, HeaderLen)
	end := nameEnd + questionFixedLen
	if end > len(query) || end > len(reply) || string(reply[nameEnd:end]) != string(query[nameEnd:end]) {
		return false
	}
	for i := HeaderLen; i < nameEnd; i++ {
		if a, b := reply[i], query[i]; a != b && !differInCaseOnly(a, b) {
			return false
		}
	}
	return true
}

func differInCaseOnly(a, b byte) bool { return a^b == caseBit && (a|caseBit)-'a' < letters }
