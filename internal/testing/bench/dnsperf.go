//go:build linux

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// load is one run of dnsperf over count names that start with prefix.
type load struct {
	prefix, qtype string
	count         int
	options       string
	// name, if set, gives the names in place of those in the forwarded zone.
	name func(i int) string
}

func addresses(prefix string, count int, options string) load {
	return load{prefix: prefix, qtype: "A", count: count, options: options}
}

func texts(prefix string, count int, options string) load {
	return load{prefix: prefix, qtype: "TXT", count: count, options: options}
}

// loadReport is what dnsperf reports of a load.
type loadReport struct {
	sent, answered, servFailed float64
	seconds                    float64
	latencies                  []float64 // in seconds, sorted
}

func (r loadReport) rate() float64            { return r.answered / r.seconds }
func (r loadReport) percentAnswered() float64 { return 100 * r.answered / r.sent }

// milliseconds needs the option -v.
func (r loadReport) milliseconds(percentile int) float64 {
	if len(r.latencies) == 0 {
		return 0
	}
	return 1000 * r.latencies[len(r.latencies)*percentile/100]
}

// summary says how many of the queries were answered, and how soon.
func (r loadReport) summary(queries string) string {
	const format = "%.2f%% of %s answered: median %.1f ms, 99%% %.1f ms"
	return fmt.Sprintf(format, r.percentAnswered(), queries, r.milliseconds(50), r.milliseconds(99))
}

func (b *bench) namesFile(l load) (string, error) {
	path := filepath.Join(b.dir, fmt.Sprint(l.prefix, l.qtype, l.count))
	var text []byte
	for i := range l.count {
		name := fmt.Sprintf("%s%d.%s", l.prefix, i, zone)
		if l.name != nil {
			name = l.name(i)
		}
		text = fmt.Appendf(text, "%s %s\n", name, l.qtype)
	}
	return path, os.WriteFile(path, text, 0o600)
}

// offer runs the loads at the same time.
func (b *bench) offer(loads ...load) ([]loadReport, error) {
	files := make([]string, len(loads))
	for i, l := range loads {
		file, err := b.namesFile(l)
		if err != nil {
			return nil, err
		}
		files[i] = file
	}
	reports, errs := make([]loadReport, len(loads)), make([]error, len(loads))
	var running sync.WaitGroup
	for i, l := range loads {
		running.Go(func() { reports[i], errs[i] = dnsperf(files[i], l.options) })
	}
	running.Wait()
	if i := slices.IndexFunc(errs, func(err error) bool { return err != nil }); i >= 0 {
		return nil, errs[i]
	}
	return reports, nil
}

// inTurn runs the loads one after another.
func (b *bench) inTurn(loads ...load) (all []loadReport, err error) {
	for _, l := range loads {
		one, err := b.offer(l)
		if err != nil {
			return nil, err
		}
		all = append(all, one...)
	}
	return all, nil
}

func dnsperf(names, options string) (loadReport, error) {
	report, err := os.CreateTemp(filepath.Dir(names), "report") // a pipe's reader would compete with the load
	if err != nil {
		return loadReport{}, err
	}
	defer report.Close()
	common := []string{"-s", serverAddr, "-d", names, "-e", "-t", "2", "-b", "4096"}
	cmd := exec.Command("dnsperf", append(common, strings.Fields(options)...)...)
	cmd.Stdout = report
	cmd.Stderr = report
	failed := cmd.Run()
	text, err := os.ReadFile(report.Name())
	if failed != nil {
		err = fmt.Errorf("dnsperf: %w: %.500s", failed, text)
	}
	return readReport(string(text)), err
}

func readReport(text string) loadReport {
	details, summary, _ := strings.Cut(text, "Statistics:")
	r := loadReport{
		sent:       number(`Queries sent:\s*(\d+)`, summary),
		answered:   number(`NOERROR (\d+)`, summary),
		servFailed: number(`SERVFAIL (\d+)`, summary),
		seconds:    number(`Run time \(s\):\s*([\d.]+)`, summary),
	}
	for line := range strings.Lines(details) {
		if fields := strings.Fields(line); strings.HasPrefix(line, "> NOERROR") {
			seconds, _ := strconv.ParseFloat(fields[len(fields)-1], 64)
			r.latencies = append(r.latencies, seconds)
		}
	}
	slices.Sort(r.latencies)
	return r
}
