// The far fields of several ports, which the server reads together, from one ZIP archive.

async function isFarField(file) {
  return /\.ff[ds]$/i.test(file.name) || /source ?name|phase ?\(/i.test(await file.slice(0, 400).text());
}

// `files`, with any two or more far fields as one archive. That comes last, after the layout that it is for.
export async function gathered(files) {
  const belongs = await Promise.all(files.map(isFarField));
  const [ports, others] = [true, false].map((wanted) => files.filter((_, at) => belongs[at] === wanted));
  return ports.length > 1 ? [...others, new File(await zipped(ports), `${ports.length} far-field files.zip`)] : files;
}

// Little-endian numbers of 16 bits; a larger one is given as its two `halves`.
const words = (...values) => new Uint8Array(values.flat().flatMap((value) => [value & 255, value >>> 8]));
const halves = (value) => [value & 0xffff, value >>> 16];

async function zipped(files) {
  const [entries, directory] = [[], []];
  const sizeOf = (parts) => parts.reduce((sum, part) => sum + part.length, 0);
  for (const file of files) {
    // gzip has what ZIP needs: a header of 10 bytes, the deflated data, their CRC and their size.
    const stream = file.stream().pipeThrough(new CompressionStream("gzip"));
    const gzip = new Uint8Array(await new Response(stream).arrayBuffer());
    const [data, name] = [gzip.subarray(10, -8), new TextEncoder().encode(file.name)];
    const [version, utf8, deflate, time, date] = [20, 0x800, 8, 0, 33];
    const facts = [
      words(version, utf8, deflate, time, date),
      gzip.subarray(-8, -4),
      words(halves(data.length), halves(file.size), name.length, 0),
    ];
    directory.push(words(0x4b50, 0x0201, version), ...facts, words(0, 0, 0, 0, 0, halves(sizeOf(entries))), name);
    entries.push(words(0x4b50, 0x0403), ...facts, name, data);
  }
  const sizes = [directory, entries].flatMap((parts) => halves(sizeOf(parts)));
  return [...entries, ...directory, words(0x4b50, 0x0605, 0, 0, files.length, files.length, sizes, 0)];
}
