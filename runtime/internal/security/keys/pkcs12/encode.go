package pkcs12

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"crypto/x509/pkix"
	"encoding/asn1"
	"strconv"
	"strings"
)

// iterations is what keytool uses. Each secret in a file is stretched on its own at every start.
const iterations = 10_000

// NewKey returns the entries of a PKCS#8 key and of its chain, which starts with its own certificate.
func NewKey(alias string, key []byte, chain [][]byte, password string) []Entry {
	names := namesOf(alias)
	entries := []Entry{{bag{oid(oidShroudedBag), explicit(seal(key, password)), names}}}
	for _, certificate := range chain {
		entries = append(entries, Entry{bag{oid(oidCertBag), explicit(typed{oid(oidX509), explicit(certificate)}), names}})
		names = nil
	}
	return entries
}

// NewSecret returns an entry that Java reads as a secret key.
func NewSecret(alias string, value []byte, password string) Entry {
	key := encode(secretKey{Algorithm: algorithm(oidData, asn1.NullRawValue), Value: value})
	return Entry{bag{oid(oidSecretBag), explicit(typed{oid(oidShroudedBag), explicit(encode(seal(key, password)))}), namesOf(alias)}}
}

// Encode returns a file. Its certificates, which are public, are not encrypted.
func Encode(entries []Entry, password string) []byte {
	var bags []bag
	for _, e := range entries {
		bags = append(bags, e.bag)
	}
	content := encode([]typed{{oid(oidData), explicit(encode(bags))}})
	mac := macData{Digest: sealed{Algorithm: algorithm(oidSHA256, asn1.NullRawValue)}, Salt: random(), Iterations: iterations}
	mac.Digest.Data = must(mac.sum(content, password))
	return encode(pfx{3, typed{oid(oidData), explicit(content)}, mac})
}

func seal(plain []byte, password string) sealed {
	kdf := stretching{Salt: random(), Iterations: iterations, KeyLength: 32, PRF: algorithm(oidHMACSHA256, asn1.NullRawValue)}
	iv := random()
	s := scheme{algorithm(oidPBKDF2, kdf), algorithm(oidAES256, iv)}
	pad := aes.BlockSize - len(plain)%aes.BlockSize
	data := append(bytes.Clone(plain), bytes.Repeat([]byte{byte(pad)}, pad)...)
	cipher.NewCBCEncrypter(must(aes.NewCipher(must(s.key(password, 0)))), iv).CryptBlocks(data, data)
	return sealed{algorithm(oidPBES2, s), data}
}

func namesOf(alias string) []attribute {
	set := func(v any) asn1.RawValue { return asn1.RawValue{Tag: asn1.TagSet, IsCompound: true, Bytes: encode(v)} }
	return []attribute{{oid(oidFriendlyName), set(asn1.RawValue{Tag: asn1.TagBMPString, Bytes: bmp(alias)})}, {oid(oidLocalKeyID), set(random())}}
}

func random() []byte {
	b := make([]byte, aes.BlockSize)
	must(rand.Read(b))
	return b
}

func algorithm(id string, parameters any) pkix.AlgorithmIdentifier {
	return pkix.AlgorithmIdentifier{Algorithm: oid(id), Parameters: asn1.RawValue{FullBytes: encode(parameters)}}
}

func explicit(v any) asn1.RawValue {
	return asn1.RawValue{Class: asn1.ClassContextSpecific, IsCompound: true, Bytes: encode(v)}
}

func oid(dotted string) (id asn1.ObjectIdentifier) {
	for arc := range strings.SplitSeq(dotted, ".") {
		id = append(id, must(strconv.Atoi(arc)))
	}
	return id
}

func encode(v any) []byte { return must(asn1.Marshal(v)) }

// must is for what fails only on other constants and types than those of this file.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
