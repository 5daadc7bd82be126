package keys

import (
	"context"
	"crypto/des"
	"crypto/md5"
	"errors"
	"fmt"
	"math/big"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/security/keys/pkcs12"
)

// The limits on a password that is masked, or that a command prints.
const (
	maxPassword       = 4096 // bytes
	maxMaskIterations = 10_000_000
	commandTimeout    = 30 * time.Second
)

// unmask undoes Infinispan's `credentials mask`, which is PBES1 with MD5 and DES under a
// password that everyone knows, written as one number in base 64. It hides nothing from a reader who tries.
func unmask(masked string) (string, error) {
	const (
		known  = "somearbitrarycrazystringthatdoesnotmatter"
		digits = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz./"
	)
	malformed := fmt.Errorf("the masked-credential is not VALUE;SALT;ITERATIONS as `credentials mask` prints it, with a salt of 8 bytes and at most %d iterations", maxMaskIterations)
	parts := strings.Split(masked, ";")
	if len(parts) != 3 || len(parts[0]) > 2*maxPassword || len(parts[1]) != 8 {
		return "", malformed
	}
	iterations, err := strconv.Atoi(parts[2])
	if err != nil || iterations < 1 || iterations > maxMaskIterations {
		return "", malformed
	}
	number := new(big.Int)
	for _, digit := range parts[0] {
		value := strings.IndexRune(digits, digit)
		if value < 0 {
			return "", malformed
		}
		number.Lsh(number, 6).Or(number, big.NewInt(int64(value)))
	}
	size := (len(parts[0])*6/8 + des.BlockSize - 1) / des.BlockSize * des.BlockSize
	if number.BitLen() > 8*size {
		return "", malformed
	}
	sum := md5.Sum([]byte(known + parts[1]))
	for range iterations - 1 {
		sum = md5.Sum(sum[:])
	}
	block, err := des.NewCipher(sum[:8])
	if err != nil {
		return "", err
	}
	plain, err := pkcs12.DecryptCBC(block, sum[8:], number.FillBytes(make([]byte, size)))
	if err != nil {
		return "", malformed
	}
	return string(plain), nil
}

// ask returns the first line that a program prints. There is no shell: spaces part the
// arguments, unless a backslash comes before. Errors have neither the arguments nor the output.
func ask(command string) (string, error) {
	var args []string
	for arg := range strings.FieldsSeq(strings.ReplaceAll(command, `\ `, "\x00")) {
		args = append(args, strings.ReplaceAll(arg, "\x00", " "))
	}
	if len(args) == 0 {
		return "", errors.New("the command-credential has no command")
	}
	ctx, cancel := context.WithTimeout(context.Background(), commandTimeout)
	defer cancel()
	var output head
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	cmd.Stdout, cmd.WaitDelay = &output, time.Second
	err := cmd.Run()
	line, _, _ := strings.Cut(string(output), "\n")
	switch line = strings.TrimSuffix(line, "\r"); {
	case ctx.Err() != nil:
		err = fmt.Errorf("it did not end within %s", commandTimeout)
	case err != nil && !errors.Is(err, exec.ErrWaitDelay): // an agent that it started may keep the pipe
	case line == "" || len(line) > maxPassword:
		err = fmt.Errorf("its first line is empty, or has more than %d bytes", maxPassword)
	default:
		return line, nil
	}
	return "", fmt.Errorf("the command %s: %w", configparse.Quote(args[0]), err)
}

// head keeps the start of what is written: enough to tell that a password is too long.
type head []byte

func (h *head) Write(p []byte) (int, error) {
	*h = append(*h, p[:min(len(p), maxPassword+2-len(*h))]...)
	return len(p), nil
}
