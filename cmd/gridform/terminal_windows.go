package main

import (
	"os"

	"golang.org/x/sys/windows"
)

// enableEscapes is needed because a console prints escape sequences unless it is told to obey them.
func enableEscapes(console *os.File) bool {
	var mode uint32
	handle := windows.Handle(console.Fd())
	return windows.GetConsoleMode(handle, &mode) == nil && windows.SetConsoleMode(handle, mode|windows.ENABLE_VIRTUAL_TERMINAL_PROCESSING) == nil
}
