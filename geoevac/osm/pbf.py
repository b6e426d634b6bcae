"""Walk the blocks of a PBF file without unpacking them."""

from pathlib import Path

from geoevac.errors import InputError

_MAX_HEADER_BYTES = 2**16
_RAW_SIZE, _DATA_SIZE = 2, 3  # Field numbers in Blob and in BlobHeader.


def unpacked_size(path: Path, name: Path) -> int:
    """Return the bytes that a PBF file unpacks to, and refuse one that ends within a block."""
    size, total = path.stat().st_size, 0
    with path.open("rb") as file:
        while (start := file.tell()) < size:
            header_bytes = int.from_bytes(file.read(4))
            packed = _number(file.read(min(header_bytes, _MAX_HEADER_BYTES)), _DATA_SIZE)
            end = start + 4 + header_bytes + packed
            if not packed or end > size:
                raise InputError(f"{name}: the map file is damaged or cut short in the block at byte {start:,}")
            total += _number(file.read(packed), _RAW_SIZE) or packed
            file.seek(end)
    return total


def _number(message: bytes, field: int) -> int:
    """Return a whole-number field of a protocol buffer message that has few fields, or 0."""
    at = 0
    for _ in range(8):
        key, at = _varint(message, at)
        value, at = _varint(message, at)
        if key == field << 3:
            return value
        if key & 7 == 2:  # The value was the length of a run of bytes.
            at += value
    return 0


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for count, byte in enumerate(data[at : at + 10]):
        value |= (byte & 0x7F) << (7 * count)
        if byte < 0x80:
            return value, at + count + 1
    return 0, len(data)
