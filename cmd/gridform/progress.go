package main

import (
	"io"
	"time"

	"github.com/spf13/cobra"
	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
)

// progress is one bar on standard error. It is nil, and shows nothing, unless that is a terminal.
type progress struct {
	bars *mpb.Progress
	bar  *mpb.Bar
}

// The units of a bar.
var (
	inBytes   = decor.SizeB1024(0)
	inEntries = 0
)

// showProgress takes a total that is not positive for one that is not known. end must follow.
func showProgress(cmd *cobra.Command, what string, unit any, total int64) *progress {
	out := cmd.ErrOrStderr()
	if !takesEscapes(out) {
		return nil
	}
	format := "%d"
	if unit == inBytes {
		format = "% .1f"
	}
	var style mpb.BarFillerBuilder = mpb.SpinnerStyle().PositionLeft()
	figures := mpb.AppendDecorators(decor.Current(unit, format))
	if total > 0 {
		style = mpb.BarStyle()
		figures = mpb.AppendDecorators(decor.Counters(unit, format+" / "+format, decor.WCSyncSpaceR), decor.AverageETA(decor.ET_STYLE_GO))
	}
	bars := mpb.New(mpb.WithOutput(out), mpb.WithWidth(40))
	return &progress{bars, bars.New(max(total, 0), style, mpb.PrependDecorators(decor.Name(what+" ")), figures, mpb.BarRemoveOnComplete())}
}

// patience is how long a request may take before the command shows that it is waiting.
const patience = time.Second

// showWaiting shows a spinner, and the time so far, from when patience is over until end is called.
func showWaiting(cmd *cobra.Command) (end func()) {
	out, began := cmd.ErrOrStderr(), time.Now()
	if !takesEscapes(out) {
		return func() {}
	}
	shown := make(chan *progress, 1)
	timer := time.AfterFunc(patience, func() {
		bars := mpb.New(mpb.WithOutput(out), mpb.WithWidth(1))
		shown <- &progress{bars, bars.New(0, mpb.SpinnerStyle(),
			mpb.PrependDecorators(decor.Name("waiting for the server")), mpb.AppendDecorators(decor.NewElapsed(decor.ET_STYLE_GO, began)))}
	})
	return func() {
		if !timer.Stop() {
			(<-shown).end()
		}
	}
}

func (p *progress) set(done int64) {
	if p != nil {
		p.bar.SetCurrent(done)
	}
}

// counting moves the bar by the bytes that are read.
func (p *progress) counting(r io.Reader) io.Reader { return io.TeeReader(r, p) }

func (p *progress) Write(data []byte) (int, error) {
	if p != nil {
		p.bar.IncrBy(len(data))
	}
	return len(data), nil
}

// end takes the bar away.
func (p *progress) end() {
	if p != nil {
		p.bar.Abort(true)
		p.bars.Wait()
	}
}

// entryProgress is a bar that begins with the first figures.
type entryProgress struct {
	cmd  *cobra.Command
	what string
	*progress
}

func (p *entryProgress) update(done, total int64) {
	if p.progress == nil {
		p.progress = showProgress(p.cmd, p.what, inEntries, total)
	}
	p.set(done)
}
