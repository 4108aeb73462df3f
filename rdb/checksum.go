package rdb

import "hash/crc64"

// jones is the table of CRC-64/Jones, with the polynomial's bits reversed.
var jones = crc64.MakeTable(0x95ac9329ac4bc9b5)

// updateChecksum undoes the inversions that hash/crc64 applies at both ends,
// which Redis's checksum does not have.
func updateChecksum(crc uint64, data []byte) uint64 { return ^crc64.Update(^crc, jones, data) }
