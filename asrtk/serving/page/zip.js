// A ZIP archive whose files are stored without compression.
const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  for (let bit = 0; bit < 8; bit++) byte = byte & 1 ? 0xedb88320 ^ (byte >>> 1) : byte >>> 1;
  return byte;
});
const UTF8_NAMES = 0x800;

function crc32(bytes) {
  let crc = ~0;
  for (const byte of bytes) crc = CRC_TABLE[(crc ^ byte) & 255] ^ (crc >>> 8);
  return ~crc >>> 0;
}

// Each field is [its size in bytes, its value].
export function littleEndian(...fields) {
  return Uint8Array.from(fields.flatMap(([size, value]) => Array.from({ length: size }, (_, n) => value >>> (8 * n))));
}

// Each file is [its path, a Blob]. A path that is taken goes into a numbered folder, so that its name stays.
export async function zip(files) {
  if (files.length >= 2 ** 16 || files.reduce((sum, [, blob]) => sum + blob.size, 0) > 4e9) {
    throw new Error("That is too much for one archive. Download some results one by one, and remove them.");
  }
  const now = new Date();
  const time = (now.getHours() << 11) | (now.getMinutes() << 5);
  const date = ((now.getFullYear() - 1980) << 9) | ((now.getMonth() + 1) << 5) | now.getDate();
  const seen = new Map();
  const entries = [];
  const directory = [];
  let offset = 0;
  for (const [path, blob] of files) {
    const count = (seen.get(path.toLowerCase()) ?? 0) + 1;
    seen.set(path.toLowerCase(), count);
    const name = new TextEncoder().encode(count > 1 ? `version ${count}/${path}` : path);
    const crc = crc32(new Uint8Array(await blob.arrayBuffer()));
    const about = littleEndian(
      [2, 20], [2, UTF8_NAMES], [2, 0], [2, time], [2, date],
      [4, crc], [4, blob.size], [4, blob.size], [2, name.length], [2, 0],
    );
    entries.push("PK\x03\x04", about, name, blob);
    directory.push("PK\x01\x02\x14\0", about, new Uint8Array(10), littleEndian([4, offset]), name);
    offset += 4 + about.length + name.length + blob.size;
  }
  const listing = new Blob(directory);
  const end = littleEndian([4, 0], [2, files.length], [2, files.length], [4, listing.size], [4, offset], [2, 0]);
  return new Blob([...entries, listing, "PK\x05\x06", end]);
}
