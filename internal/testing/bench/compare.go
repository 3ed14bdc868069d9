//go:build linux

package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"text/tabwriter"
)

// rounds is how often each contender is measured. They take turns, so that the machine's drift meets them all.
const rounds = 3

// column is one figure of a comparison.
type column struct {
	heading  string
	decimals int
}

// measurement returns a figure for each column, or NaN where the contender lacks the feature.
type measurement func(contender, process) ([]float64, error)

// compare prints the median figures of the contenders that are installed. Each round starts each of them afresh.
func (b *bench) compare(contenders []contender, columns []column, measure measurement) error {
	contenders = slices.DeleteFunc(contenders, isMissing)
	runs := map[string][][]float64{}
	for range rounds {
		for _, c := range contenders {
			err := b.with(c, func(p process) error {
				figures, err := measure(c, p)
				runs[c.name] = append(runs[c.name], figures)
				return err
			})
			if err != nil {
				return fmt.Errorf("%s: %w", c.name, err)
			}
		}
	}
	return printMedians(contenders, columns, runs)
}

func isMissing(c contender) bool {
	_, err := exec.LookPath(c.command[0])
	if err != nil {
		fmt.Println(c.name, "is not installed")
	}
	return err != nil
}

func printMedians(contenders []contender, columns []column, runs map[string][][]float64) error {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprint(table, "\t")
	for _, col := range columns {
		fmt.Fprint(table, col.heading, "\t")
	}
	for _, c := range contenders {
		fmt.Fprint(table, "\n", c.name, "\t")
		for i, col := range columns {
			fmt.Fprint(table, col.format(medianAt(i, runs[c.name])), "\t")
		}
	}
	fmt.Fprintln(table)
	return table.Flush()
}

func (c column) format(figure float64) string {
	if math.IsNaN(figure) {
		return "-"
	}
	return fmt.Sprintf("%.*f", c.decimals, figure)
}

func medianAt(index int, runs [][]float64) float64 {
	var figures []float64
	for _, run := range runs {
		figures = append(figures, run[index])
	}
	slices.Sort(figures)
	return figures[len(figures)/2]
}
