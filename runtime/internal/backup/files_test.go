package backup

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestAStartRemovesWhatACrashCutShort(t *testing.T) {
	root := t.TempDir()
	d, err := NewService(nil, root, nil).newDraft(defaultDir)
	if err == nil {
		err = errors.Join(d.File.Close(), os.WriteFile(filepath.Join(root, defaultDir, "whole"+Extension), nil, 0o600))
	}
	if err != nil {
		t.Fatal(err)
	}
	NewService(nil, root, nil)
	if left, err := os.ReadDir(filepath.Join(root, defaultDir)); len(left) != 1 || left[0].Name() != "whole"+Extension {
		t.Errorf("these are left: %v, %v", left, err)
	}
}
