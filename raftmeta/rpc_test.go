package raftmeta

import (
	"io"
	"reflect"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/raft"
)

// What members send each other is the library's own, so a new version of that could change it unnoticed.
func TestVersion1OfAppendingEntries(t *testing.T) {
	const (
		request = "\x00\x89\xa4Addr\xa1n\xa7Entries\x91\x86\xaaAppendedAt\xa4\x3b\x9a\xca\x00\xa4Data\xac{\"format\":1}\xaaExtensions\xa4\xaf\x1e\xc39\xa5Index\x08\xa4Term\x02\xa4Type\x00" +
			"\xa2ID\xa1n\xa6Leader\xc0\xb1LeaderCommitIndex\x06\xacPrevLogEntry\x07\xabPrevLogTerm\x01\xafProtocolVersion\x03\xa4Term\x02"
		reply = "\xa0\x87\xa4Addr\xa1n\xa2ID\xa1n\xa7LastLog\x08\xaeNoRetryBackoff\xc2\xafProtocolVersion\x03\xa7Success\xc3\xa4Term\x02"
	)
	synctest.Test(t, func(t *testing.T) {
		w, l := &wires{ports: map[string]*port{}}, open(t, "")
		sender, receiver := newTransport(l, w.add("sender")), w.add("receiver")
		defer sender.Close()
		defer receiver.Close()
		go func() {
			conn, _ := receiver.Accept()
			sent := make([]byte, 4096)
			n, _ := conn.Read(sent)
			if string(sent[:n]) != request {
				t.Errorf("it sends %q", sent[:n])
			}
			_, _ = io.WriteString(conn, reply) // the sender reports a failure
		}()
		header, entry := raft.RPCHeader{ProtocolVersion: l.config().ProtocolVersion, ID: []byte("n"), Addr: []byte("n")}, Command(`{"format":1}`).entry()
		entry.Index, entry.Term, entry.AppendedAt = 8, 2, time.Unix(1e9, 0)
		var got raft.AppendEntriesResponse
		check(t, sender.AppendEntries("receiver", "receiver", &raft.AppendEntriesRequest{
			RPCHeader: header, Term: 2, PrevLogEntry: 7, PrevLogTerm: 1, Entries: []*raft.Log{&entry}, LeaderCommitIndex: 6,
		}, &got))
		if want := (raft.AppendEntriesResponse{RPCHeader: header, Term: 2, LastLog: 8, Success: true}); !reflect.DeepEqual(got, want) {
			t.Errorf("the reply is read as %+v", got)
		}
	})
}
