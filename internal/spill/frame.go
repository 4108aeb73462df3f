package spill

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

// FrameHeader is the bytes before the data of a frame: its length and its checksum.
//
// Frames are for streams too long to keep an Extent in memory for each piece.
const FrameHeader = 8

// frameSum depends on the offset too, so that a frame in the wrong place is damaged.
func frameSum(at int64, data []byte) uint32 { return crc32.Update(^uint32(at), castagnoli, data) }

// WriteFrame writes data, which takes FrameHeader more bytes of the file.
func WriteFrame(file io.WriterAt, at int64, data []byte) error {
	var header [FrameHeader]byte
	binary.LittleEndian.PutUint32(header[:], uint32(len(data)))
	binary.LittleEndian.PutUint32(header[4:], frameSum(at, data))
	if _, err := file.WriteAt(header[:], at); err != nil {
		return err
	}
	_, err := file.WriteAt(data, at+FrameHeader)
	return err
}

// ReadFrame returns the data of the frame at an offset, in a buffer that is long
// enough for any frame of the file.
func ReadFrame(file io.ReaderAt, at int64, buffer []byte) ([]byte, error) {
	var header [FrameHeader]byte
	if _, err := file.ReadAt(header[:], at); err != nil {
		return nil, readFailure(err)
	}
	size := int(binary.LittleEndian.Uint32(header[:]))
	if size > len(buffer) {
		return nil, ErrDamaged
	}
	if _, err := file.ReadAt(buffer[:size], at+FrameHeader); err != nil {
		return nil, readFailure(err)
	}
	if frameSum(at, buffer[:size]) != binary.LittleEndian.Uint32(header[4:]) {
		return nil, ErrDamaged
	}
	return buffer[:size], nil
}

func readFailure(err error) error {
	if errors.Is(err, io.EOF) {
		return ErrDamaged
	}
	return fmt.Errorf("cannot read a temporary file: %w", err)
}
