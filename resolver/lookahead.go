package resolver

// lookahead shortens the wait for a chain of aliases. A reply often holds several links: all of them, if it is a
// forwarder's. We believe only the first, but the others say what to ask next, so they can be fetched side by side.
// A server that lies causes only lookups that its own alias could have caused.
type lookahead struct {
	task    *task
	query   *Query
	purpose purpose
	used    bool // once is enough, and bounds what a chain of liars can cause
}

// start looks up the names that l is said to lead to after its target.
func (la *lookahead) start(l *link) {
	t, q := la.task, la.query
	if la.used || len(l.hearsay) == 0 || !t.servesClientDirectly() {
		return
	}
	if l.failed() || !q.goesOnFrom(l) || q.stopsAt(l.Target()) {
		return
	}
	la.used = true
	aside := t.newGuess()
	for _, name := range l.hearsay {
		if q.stopsAt(name) {
			break
		}
		step, _ := t.stepTo(name, q, la.purpose)
		aside.alongside(func() { aside.lookup(step) })
	}
	t.budget.goroutines.Go(aside.finish)
}

// newGuess returns a task for lookups that may turn out to be beside the point. It has a small budget of its own,
// so that nothing it meets counts against the client's question. Having no origin, it caches no failure of that budget.
func (t *task) newGuess() *task {
	guess := t.res.newTask(forClient, "")
	guess.policy = t.policy
	guess.network = t.network
	guess.deadline = t.deadline
	guess.budget.queries.LimitTo(maxGuessQueries)
	return guess
}
