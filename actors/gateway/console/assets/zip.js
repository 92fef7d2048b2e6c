// Writes a ZIP archive without compression, of under 4 GiB and 65,535 files.

const crcTable = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  return crc;
});

/** @param {Uint8Array} bytes */
function crc32(bytes) {
  let crc = ~0;
  for (let i = 0; i < bytes.length; i++) crc = crcTable[(crc ^ bytes[i]) & 0xff] ^ (crc >>> 8);
  return ~crc;
}

/** @type {(value: number) => number[]} */
const two = (value) => [value & 0xff, (value >>> 8) & 0xff];
/** @type {(value: number) => number[]} */
const four = (value) => [...two(value), ...two(value >>> 16)];

/** @type {(key: string) => string} Any writer may have chosen the key, so it must not lead out of the folder. */
const safePath = (key) => key.split('/').map((part) => part.replace(/^\.{0,2}$|[\\:]/g, '_')).join('/');

export class Zip {
  constructor() {
    /** @type {Blob[]} */
    this.files = [];
    /** @type {Uint8Array[]} */
    this.directory = [];
    this.length = 0;
  }

  /** @type {(key: string, bytes: Uint8Array, modified: Date) => void} */
  add(key, bytes, modified) {
    const [version, utf8Names, stored] = [20, 0x800, 0];
    const path = new TextEncoder().encode(safePath(key));
    const time = modified.getHours() << 11 | modified.getMinutes() << 5 | modified.getSeconds() >> 1;
    const date = (modified.getFullYear() - 1980) << 9 | (modified.getMonth() + 1) << 5 | modified.getDate();
    const common = [...[version, utf8Names, stored, time, date].flatMap(two),
      ...[crc32(bytes), bytes.length, bytes.length].flatMap(four), ...two(path.length), ...two(0)];
    const file = new Blob([Uint8Array.from([...four(0x04034b50), ...common, ...path]), bytes]);
    this.directory.push(Uint8Array.from([...four(0x02014b50), ...two(version), ...common, ...Array(10).fill(0),
      ...four(this.length), ...path]));
    this.files.push(file);
    this.length += file.size;
  }

  finish() {
    const directory = new Blob(this.directory);
    const end = Uint8Array.from([...four(0x06054b50), ...[0, 0, this.files.length, this.files.length].flatMap(two),
      ...four(directory.size), ...four(this.length), ...two(0)]);
    return new Blob([...this.files, directory, end], { type: 'application/zip' });
  }
}
