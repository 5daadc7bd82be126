package pkcs12

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/x509/pkix"
	"encoding/binary"
	"fmt"
	"hash"
	"unicode/utf16"
)

// maxIterations is several times what is advised for a password, and takes a second or two.
const maxIterations = 5_000_000

const (
	oidPBES2      = "1.2.840.113549.1.5.13"
	oidPBKDF2     = "1.2.840.113549.1.5.12"
	oidPBMAC1     = "1.2.840.113549.1.5.14"
	oidSHA256     = "2.16.840.1.101.3.4.2.1"
	oidHMACSHA256 = "1.2.840.113549.2.9"
	oidAES256     = "2.16.840.1.101.3.4.1.42"
)

type (
	macData struct {
		Digest     sealed
		Salt       []byte
		Iterations int `asn1:"optional,default:1"`
	}
	// sealed is the shape of a DigestInfo and of an EncryptedPrivateKeyInfo.
	sealed struct {
		Algorithm pkix.AlgorithmIdentifier
		Data      []byte
	}
	// scheme is the parameters of PBES2 and of PBMAC1.
	scheme struct{ KDF, Use pkix.AlgorithmIdentifier }
	// stretching is those of PBKDF2 and, with only the first two, of the older ciphers.
	stretching struct {
		Salt       []byte
		Iterations int
		KeyLength  int                      `asn1:"optional"`
		PRF        pkix.AlgorithmIdentifier `asn1:"optional"`
	}
)

func unknown(a pkix.AlgorithmIdentifier) error {
	return fmt.Errorf("it uses the algorithm %.60s, which gridform does not have; write it again with keytool or openssl", a.Algorithm)
}

// hashOf takes the name of a hash or of its HMAC.
func hashOf(a pkix.AlgorithmIdentifier) (func() hash.Hash, error) {
	switch a.Algorithm.String() {
	case "", "1.3.14.3.2.26", "1.2.840.113549.2.7":
		return sha1.New, nil
	case "2.16.840.1.101.3.4.2.4", "1.2.840.113549.2.8":
		return sha256.New224, nil
	case oidSHA256, oidHMACSHA256:
		return sha256.New, nil
	case "2.16.840.1.101.3.4.2.2", "1.2.840.113549.2.10":
		return sha512.New384, nil
	case "2.16.840.1.101.3.4.2.3", "1.2.840.113549.2.11":
		return sha512.New, nil
	}
	return nil, unknown(a)
}

func checkIterations(n int) error {
	if n < 1 || n > maxIterations {
		return fmt.Errorf("it asks for %d iterations, and the limit is 1 to %d", n, maxIterations)
	}
	return nil
}

// key stretches a password by PBKDF2. With size 0, the parameters give the size.
func (s scheme) key(password string, size int) ([]byte, error) {
	var p stretching
	if s.KDF.Algorithm.String() != oidPBKDF2 {
		return nil, unknown(s.KDF)
	}
	if decode(s.KDF.Parameters.FullBytes, &p) != nil || p.KeyLength < 0 || p.KeyLength > sha512.Size || size+p.KeyLength == 0 {
		return nil, errMalformed
	}
	if size == 0 {
		size = p.KeyLength
	}
	h, err := hashOf(p.PRF)
	if err == nil {
		err = checkIterations(p.Iterations)
	}
	if err != nil {
		return nil, err
	}
	return pbkdf2.Key(h, password, p.Salt, p.Iterations, size)
}

// The purposes of derive.
const (
	forKey = 1 + iota
	forIV
	forMAC
)

// derive is the function of RFC 7292, appendix B.2.
func derive(newHash func() hash.Hash, purpose byte, password string, p stretching, size int) []byte {
	h := newHash()
	v := h.BlockSize()
	fill := func(b []byte) []byte { return bytes.Repeat(b, v)[:(len(b)+v-1)/v*v] }
	input := append(fill(p.Salt), fill(bmp(password+"\x00"))...)
	var out []byte
	for len(out) < size {
		sum := append(bytes.Repeat([]byte{purpose}, v), input...)
		for range p.Iterations {
			h.Reset()
			h.Write(sum)
			sum = h.Sum(sum[:0])
		}
		out = append(out, sum...)
		for block := 0; block < len(input); block += v {
			for i, carry := v-1, 1; i >= 0; i-- {
				carry += int(input[block+i]) + int(sum[i%len(sum)])
				input[block+i], carry = byte(carry), carry>>8
			}
		}
	}
	return out[:size]
}

func bmp(s string) (b []byte) {
	for _, unit := range utf16.Encode([]rune(s)) {
		b = binary.BigEndian.AppendUint16(b, unit)
	}
	return b
}

func (m macData) sum(content []byte, password string) ([]byte, error) {
	algorithm, s := m.Digest.Algorithm, scheme{}
	modern := algorithm.Algorithm.String() == oidPBMAC1
	if modern {
		if err := decode(algorithm.Parameters.FullBytes, &s); err != nil {
			return nil, err
		}
		algorithm = s.Use
	}
	h, err := hashOf(algorithm)
	if err != nil {
		return nil, err
	}
	var key []byte
	if modern {
		key, err = s.key(password, 0)
	} else if err = checkIterations(m.Iterations); err == nil {
		key = derive(h, forMAC, password, stretching{Salt: m.Salt, Iterations: m.Iterations}, h().Size())
	}
	mac := hmac.New(h, key)
	mac.Write(content)
	return mac.Sum(nil), err
}

func (m macData) verify(content []byte, password string) error {
	sum, err := m.sum(content, password)
	if err == nil && !hmac.Equal(sum, m.Digest.Data) {
		return ErrPassword
	}
	return err
}

func cipherOf(a pkix.AlgorithmIdentifier, password string) (block cipher.Block, iv []byte, err error) {
	newCipher, size := des.NewTripleDESCipher, 24
	switch a.Algorithm.String() {
	case oidPBES2:
		return pbes2(a, password)
	case "1.2.840.113549.1.12.1.3":
	case "1.2.840.113549.1.12.1.5":
		newCipher, size = newRC2, 16
	case "1.2.840.113549.1.12.1.6":
		newCipher, size = newRC2, 5
	default:
		return nil, nil, unknown(a)
	}
	var p stretching
	if err = decode(a.Parameters.FullBytes, &p); err == nil {
		err = checkIterations(p.Iterations)
	}
	if err != nil {
		return nil, nil, err
	}
	block, err = newCipher(derive(sha1.New, forKey, password, p, size))
	return block, derive(sha1.New, forIV, password, p, des.BlockSize), err
}

func pbes2(a pkix.AlgorithmIdentifier, password string) (block cipher.Block, iv []byte, err error) {
	var s scheme
	if err := decode(a.Parameters.FullBytes, &s); err != nil {
		return nil, nil, err
	}
	newCipher, size := aes.NewCipher, 32
	switch s.Use.Algorithm.String() {
	case oidAES256:
	case "2.16.840.1.101.3.4.1.22":
		size = 24
	case "2.16.840.1.101.3.4.1.2":
		size = 16
	case "1.2.840.113549.3.7":
		newCipher, size = des.NewTripleDESCipher, 24
	default:
		return nil, nil, unknown(s.Use)
	}
	key, err := s.key(password, size)
	if err != nil {
		return nil, nil, err
	}
	if block, err = newCipher(key); err != nil || decode(s.Use.Parameters.FullBytes, &iv) != nil || len(iv) != block.BlockSize() {
		return nil, nil, errMalformed
	}
	return block, iv, nil
}

func decrypt(a pkix.AlgorithmIdentifier, data []byte, password string) ([]byte, error) {
	block, iv, err := cipherOf(a, password)
	if err != nil {
		return nil, err
	}
	return DecryptCBC(block, iv, data)
}

// DecryptCBC decrypts, and takes off the padding of PKCS#5.
func DecryptCBC(block cipher.Block, iv, data []byte) ([]byte, error) {
	if len(data) == 0 || len(data)%block.BlockSize() != 0 {
		return nil, ErrPassword
	}
	plain := make([]byte, len(data))
	cipher.NewCBCDecrypter(block, iv).CryptBlocks(plain, data)
	pad := int(plain[len(plain)-1])
	if pad == 0 || pad > block.BlockSize() || !bytes.HasSuffix(plain, bytes.Repeat([]byte{byte(pad)}, pad)) {
		return nil, ErrPassword
	}
	return plain[:len(plain)-pad], nil
}

// DecryptKey opens an encrypted PKCS#8 key, as a PEM file may also have.
func DecryptKey(der []byte, password string) ([]byte, error) {
	var key sealed
	if err := decode(der, &key); err != nil {
		return nil, err
	}
	return decrypt(key.Algorithm, key.Data, password)
}
