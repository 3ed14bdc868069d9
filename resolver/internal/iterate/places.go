package iterate

import (
	"errors"
)

// Why a job is not admitted.
var (
	ErrFull   = errors.New("every place is taken")
	ErrClosed = errors.New("the resolver is shutting down")
)

// Places bounds how many jobs of one sort there are at once.
type Places struct{ taken chan struct{} }

// NewPlaces returns so many free ones.
func NewPlaces(n int) Places { return Places{make(chan struct{}, n)} }

// Taken returns how many are in use.
func (p Places) Taken() int { return len(p.taken) }

// Size returns how many there are.
func (p Places) Size() int { return cap(p.taken) }

// Admit gives j a place, which it keeps until it ends. Only then may it start lookups.
func (j *Job) Admit(places Places) error {
	w := j.walker
	w.closing.RLock()
	defer w.closing.RUnlock()
	if w.closed {
		return ErrClosed
	}
	select {
	case places.taken <- struct{}{}:
	default:
		return ErrFull
	}
	w.running.Add(1)
	j.vacate = func() {
		<-places.taken
		w.running.Done()
	}
	return nil
}

// Go does j's work on a new goroutine, if there is a place for it.
func (j *Job) Go(places Places, work func(*Fetcher)) (started bool) {
	if err := j.Admit(places); err != nil {
		return false
	}
	go func() {
		defer j.Release()
		growStack()
		work(new(j.Fetcher().withOwnTime()))
	}()
	return true
}
