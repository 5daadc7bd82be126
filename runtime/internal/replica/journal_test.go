package replica

import (
	"bytes"
	"strings"
	"testing"
)

// This stands for what released nodes have on disk.
const journalEntry1 = "01  0162 0179 05 06 d00f 01 d00f 01  02 09"

func TestFormat1OfTheJournal(t *testing.T) {
	stored := unhex(t, journalEntry1)
	o, err := readJournal(stored)
	if err != nil || string(o.Key)+string(o.Value) != "by" || o.Version != 5 || o.Lifespan != 1000 || !o.existed || o.removed || o.since != 9 {
		t.Fatalf("it is read as %+v, %v", o, err)
	}
	if written := appendOffer([]byte{journalFormat}, &o); !bytes.Equal(written, stored) {
		t.Errorf("it is written as %x", written)
	}
	for value, problem := range map[string]string{"02" + journalEntry1[2:]: "has format 2", journalEntry1[:13]: "is damaged"} {
		if _, err := readJournal(unhex(t, value)); err == nil || !strings.Contains(err.Error(), problem) {
			t.Errorf("%s gives %v", value, err)
		}
	}
}
