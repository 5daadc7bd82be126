package wire

import (
	"fmt"
	"slices"
)

// Op is the opcode of a request or of an event.
type Op uint8

// The requests.
const (
	Put                 Op = 0x01
	Get                 Op = 0x03
	PutIfAbsent         Op = 0x05
	Replace             Op = 0x07
	ReplaceIfUnmodified Op = 0x09
	Remove              Op = 0x0B
	RemoveIfUnmodified  Op = 0x0D
	ContainsKey         Op = 0x0F
	GetWithVersion      Op = 0x11
	Clear               Op = 0x13
	Stats               Op = 0x15
	Ping                Op = 0x17
	BulkGet             Op = 0x19
	GetWithMetadata     Op = 0x1B
	BulkGetKeys         Op = 0x1D
	Query               Op = 0x1F
	AuthMechList        Op = 0x21
	Auth                Op = 0x23
	AddListener         Op = 0x25
	RemoveListener      Op = 0x27
	Size                Op = 0x29
	Exec                Op = 0x2B
	PutAll              Op = 0x2D
	GetAll              Op = 0x2F
	IterationStart      Op = 0x31
	IterationNext       Op = 0x33
	IterationEnd        Op = 0x35
	GetStream           Op = 0x37
	PutStream           Op = 0x39
	AddBloomListener    Op = 0x41
	UpdateBloomFilter   Op = 0x43
	GetStreamEnd        Op = 0xE5
	GetStreamNext       Op = 0xE7
	GetStreamStart      Op = 0xE9
	PutStreamEnd        Op = 0xEB
	PutStreamNext       Op = 0xED
	PutStreamStart      Op = 0xEF

	TxPrepare  Op = 0x3B
	TxCommit   Op = 0x3D
	TxRollback Op = 0x3F
	TxForget   Op = 0x79
	TxRecover  Op = 0x7B
	TxPrepare2 Op = 0x7D

	CounterCreate         Op = 0x4B
	CounterConfiguration  Op = 0x4D
	CounterIsDefined      Op = 0x4F
	CounterAddAndGet      Op = 0x52
	CounterReset          Op = 0x54
	CounterGet            Op = 0x56
	CounterCompareAndSwap Op = 0x58
	CounterAddListener    Op = 0x5A
	CounterRemoveListener Op = 0x5C
	CounterRemove         Op = 0x5E
	CounterNames          Op = 0x64
	CounterGetAndSet      Op = 0x7F

	MultimapGet             Op = 0x67
	MultimapGetWithMetadata Op = 0x69
	MultimapPut             Op = 0x6B
	MultimapRemoveKey       Op = 0x6D
	MultimapRemoveEntry     Op = 0x6F
	MultimapSize            Op = 0x71
	MultimapContainsEntry   Op = 0x73
	MultimapContainsKey     Op = 0x75
	MultimapContainsValue   Op = 0x77
)

// What a server sends that is not the usual answer to a request.
const (
	Error         Op = 0x50
	EventCreated  Op = 0x60
	EventModified Op = 0x61
	EventRemoved  Op = 0x62
	EventExpired  Op = 0x63
	EventCounter  Op = 0x66
)

// IsEvent reports whether a server's message with the opcode is an [Event].
func (op Op) IsEvent() bool { return op >= EventCreated && op <= EventExpired }

// Reply returns the opcode of the answer to a request.
func (op Op) Reply() Op {
	switch {
	case op >= GetStreamEnd:
		return op - 1
	case op+1 == Error:
		return op + 2
	}
	return op + 1
}

// Since returns the version that brought a request, or 0 if there is no such request.
func (op Op) Since() Version { return specs[op].since }

// HasKey reports whether a request is about one key.
func (op Op) HasKey() bool { return len(specs[op].request) > 0 && specs[op].request[0] == key }

// HasValue reports whether a request carries one value.
func (op Op) HasValue() bool { return slices.Contains(specs[op].request, value) }

func (op Op) String() string {
	if name := specs[op].name; name != "" {
		return name
	}
	return fmt.Sprintf("0x%02X", uint8(op))
}

// spec says how a request and its answer are laid out.
type spec struct {
	name    string
	since   Version
	request []field
	reply   reply
}

var specs = [256]spec{
	Put:                 {"put", V10, []field{key, expiry, value}, previous},
	Get:                 {"get", V10, []field{key}, plainValue},
	PutIfAbsent:         {"putIfAbsent", V10, []field{key, expiry, value}, previous},
	Replace:             {"replace", V10, []field{key, expiry, value}, previous},
	ReplaceIfUnmodified: {"replaceIfUnmodified", V10, []field{key, expiry, entryVersion, value}, previous},
	Remove:              {"remove", V10, []field{key}, previous},
	RemoveIfUnmodified:  {"removeIfUnmodified", V10, []field{key, entryVersion}, previous},
	ContainsKey:         {"containsKey", V10, []field{key}, nothing},
	GetWithVersion:      {"getWithVersion", V10, []field{key}, versionedValue},
	Clear:               {"clear", V10, nil, nothing},
	Stats:               {"stats", V10, nil, pairList},
	Ping:                {"ping", V10, nil, pong},
	BulkGet:             {"bulkGet", V10, []field{count}, markedEntries},
	GetWithMetadata:     {"getWithMetadata", V12, []field{key}, valueWithMeta},
	BulkGetKeys:         {"bulkGetKeys", V12, []field{count}, markedKeys},
	Query:               {"query", V13, []field{value}, plainValue},
	AuthMechList:        {"authMechList", V20, nil, nameList},
	Auth:                {"auth", V20, []field{name, value}, challenge},
	AddListener:         {"addClientListener", V20, []field{id, listener}, nothing},
	RemoveListener:      {"removeClientListener", V20, []field{id}, nothing},
	Size:                {"size", V20, nil, size},
	Exec:                {"exec", V21, []field{name, pairs}, plainValue},
	PutAll:              {"putAll", V21, []field{expiry, pairs}, nothing},
	GetAll:              {"getAll", V21, []field{keys}, pairList},
	IterationStart:      {"iterationStart", V23, []field{iteration}, plainValue},
	IterationNext:       {"iterationNext", V23, []field{id}, batch},
	IterationEnd:        {"iterationEnd", V23, []field{id}, nothing},
	GetStream:           {"getStream", V26, []field{key, count}, valueWithMeta},
	PutStream:           {"putStream", V26, []field{key, expiry, entryVersion, chunks}, previous},
	AddBloomListener:    {"addBloomFilterListener", V31, []field{id, count}, nothing},
	UpdateBloomFilter:   {"updateBloomFilter", V31, []field{value}, nothing},
	GetStreamStart:      {"getStreamStart", V41, []field{key, count}, firstChunk},
	GetStreamNext:       {"getStreamNext", V41, []field{stream}, nextChunk},
	GetStreamEnd:        {"getStreamEnd", V41, []field{stream}, nothing},
	PutStreamStart:      {"putStreamStart", V41, []field{key, expiry, entryVersion}, streamID},
	PutStreamNext:       {"putStreamNext", V41, []field{stream, last, value}, previous},
	PutStreamEnd:        {"putStreamEnd", V41, []field{stream}, nothing},

	MultimapGet:             {"multimapGet", V26, []field{key, duplicates}, valueList},
	MultimapGetWithMetadata: {"multimapGetWithMetadata", V26, []field{key, duplicates}, valueListWithMeta},
	MultimapPut:             {"multimapPut", V26, []field{key, expiry, value, duplicates}, nothing},
	MultimapRemoveKey:       {"multimapRemoveKey", V26, []field{key, duplicates}, yesOrNo},
	MultimapRemoveEntry:     {"multimapRemoveEntry", V26, []field{key, expiry, value, duplicates}, yesOrNo},
	MultimapSize:            {"multimapSize", V26, []field{duplicates}, size},
	MultimapContainsEntry:   {"multimapContainsEntry", V26, []field{key, expiry, value, duplicates}, yesOrNo},
	MultimapContainsKey:     {"multimapContainsKey", V26, []field{key, duplicates}, yesOrNo},
	MultimapContainsValue:   {"multimapContainsValue", V26, []field{expiry, value, duplicates}, yesOrNo},

	// Of those that follow, only the requests are encoded.
	TxPrepare:  {"prepareTransaction", V27, []field{xid, onePhase, writes}, xaCode},
	TxCommit:   {"commitTransaction", V27, []field{xid}, xaCode},
	TxRollback: {"rollbackTransaction", V27, []field{xid}, xaCode},
	TxForget:   {"forgetTransaction", V29, []field{xid}, nothing},
	TxRecover:  {"fetchInDoubtTransactions", V29, nil, xidList},
	TxPrepare2: {"prepareTransaction2", V29, []field{xid, onePhase, recovery, writes}, xaCode},

	CounterCreate:         {"counterCreate", V27, []field{name, counter}, nothing},
	CounterConfiguration:  {"counterGetConfiguration", V27, []field{name}, counterSettings},
	CounterIsDefined:      {"counterIsDefined", V27, []field{name}, nothing},
	CounterAddAndGet:      {"counterAddAndGet", V27, []field{name, update}, counterValue},
	CounterReset:          {"counterReset", V27, []field{name}, nothing},
	CounterGet:            {"counterGet", V27, []field{name}, counterValue},
	CounterCompareAndSwap: {"counterCompareAndSwap", V27, []field{name, expect, update}, counterValue},
	CounterAddListener:    {"counterAddListener", V27, []field{name, id}, nothing},
	CounterRemoveListener: {"counterRemoveListener", V27, []field{name, id}, nothing},
	CounterRemove:         {"counterRemove", V27, []field{name}, nothing},
	CounterNames:          {"counterGetNames", V27, nil, nameList},
	CounterGetAndSet:      {"counterGetAndSet", V31, []field{name, update}, counterValue},
}
