package conf

import (
	"bytes"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// maxFileSize stops a data file or a device that was named by mistake.
const maxFileSize = 16 * mb

const byteOrderMark = "\ufeff"

// readLines returns the lines of a config file as UTF-8, and its line ending.
func readLines(r io.Reader) (lines []string, ending string, err error) {
	data, err := io.ReadAll(io.LimitReader(r, maxFileSize+1))
	if err != nil {
		return nil, "", systemCause(err)
	}
	if len(data) > maxFileSize {
		return nil, "", fmt.Errorf("larger than %s, so not a config file", sizeWithUnit(maxFileSize))
	}
	if wide := wideEncoding(data); wide != nil {
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return nil, "", err
		}
	}
	// DOS tools end a file with Ctrl-Z.
	content := strings.TrimSuffix(string(data), "\x1a")
	ending = "\n"
	if strings.Contains(content, "\r\n") {
		ending = "\r\n"
	}
	content = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(content)
	for line := range strings.Lines(content) {
		// A rewritten file that kept one might pass for UTF-16.
		if strings.Contains(line, "\x00") {
			return nil, "", fmt.Errorf("line %d has a NUL byte: save the file as UTF-8 text", len(lines)+1)
		}
		// Files that were joined with cat have marks in the middle.
		lines = append(lines, strings.TrimLeft(strings.TrimSuffix(line, "\n"), byteOrderMark))
	}
	return lines, ending, nil
}

// wideEncoding recognises UTF-16 and UTF-32, by the byte-order mark or else by
// the zero half of the first character, which is ASCII in any config file.
func wideEncoding(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case len(data) < 2:
		return nil
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), data[0] != 0 && data[1] == 0:
		return utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM)
	case starts("\xfe\xff"), data[0] == 0 && data[1] != 0:
		return utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM)
	}
	return nil
}

// ReadLines reads a text file in any of the forms that a config file may take.
func ReadLines(r io.Reader) ([]string, error) {
	lines, _, err := readLines(r)
	return lines, err
}
