// The overlay replaces the reading functions of `fs`, so that chosen files have other content
// within this process. We cannot write the files instead, because a server's disk may be read-only.
// Any static file server reads through `fs`, and so gets the length, ETag, ranges and compression
// right by itself.
"use strict";

const fs = /** @type {any} */ (require("node:fs"));
const path = require("node:path");
const { fileURLToPath } = require("node:url");
const { decoded } = require("../core/files.cjs");
const { Problem } = require("../core/problem.cjs");

/** @typedef {(...parameters: any[]) => any} Call */
/** @typedef {{ bytes: Buffer, position: number }} OpenFile */

/** @type {Map<string, () => Buffer | undefined>} The overlaid files, by real path. */
const files = new Map();
/** @type {Set<string>} The base names of the overlaid files, to rule out other files quickly. */
const fileNames = new Set();
/** @type {Map<number, OpenFile>} By file descriptor. */
const openFiles = new Map();
/**
 * For each content, how many milliseconds `statsWith` takes off the file's time.
 * @type {WeakMap<Buffer, number>}
 */
const timeOffsets = new WeakMap();
/** A number that no open file has. */
const NO_DESCRIPTOR = 2 ** 31 - 1;
const started = new Date().toUTCString();
const { existsSync, readFileSync } = fs;
let isReadingDisk = false;

/**
 * Makes reads of `file` give what `content` returns. The file need not be on the disk.
 * @param {string} file A real, absolute path.
 * @param {() => Buffer | undefined} content Is called for each read. `undefined` leaves it to the disk.
 */
function overlay(file, content) {
  if (files.size === 0) install();
  files.set(file, content);
  fileNames.add(path.basename(file));
}

/**
 * Reads a file past the overlay. Returns `undefined` if it is not on the disk.
 * @param {string} file
 * @returns {Buffer | undefined}
 */
function readFromDisk(file) {
  isReadingDisk = true;
  try {
    return existsSync(file) ? readFileSync(file) : undefined;
  } finally {
    isReadingDisk = false;
  }
}

/** @param {unknown} target A path in any form that `fs` takes, or a file descriptor. */
function contentOf(target) {
  if (typeof target === "number") return openFiles.get(target)?.bytes;
  const isUrl = target instanceof URL && target.protocol === "file:";
  const file = isUrl ? fileURLToPath(target) : Buffer.isBuffer(target) ? String(target) : target;
  if (isReadingDisk || typeof file !== "string" || !fileNames.has(path.basename(file))) return;
  // A server may reach the build through a symbolic link.
  const linked = () => (existsSync(file) ? files.get(fs.realpathSync.native(file)) : undefined);
  return (files.get(file) ?? files.get(path.resolve(file)) ?? linked())?.();
}

/**
 * Changes `stats` to describe `bytes`.
 *
 * File servers make an ETag from the size and the modification time. So we shift the time by a hash
 * of the content: different contents then get different ETags, and all replicas agree. For
 * `Last-Modified`, `toUTCString` gives the time of this start, which is later than any cached copy.
 * @type {(stats: any, bytes: Buffer) => unknown}
 */
function statsWith(stats, bytes) {
  if (!timeOffsets.has(bytes)) {
    timeOffsets.set(
      bytes,
      require("node:crypto").createHash("sha1").update(bytes).digest().readUIntBE(0, 3),
    );
  }
  const time = Math.floor(Number(stats.mtimeMs)) - Number(timeOffsets.get(bytes));
  const mtime = Object.assign(new Date(time), { toUTCString: () => started });
  const number = typeof stats.size === "bigint" ? BigInt : Number;
  for (const [key, value] of Object.entries({
    size: number(bytes.length),
    mtimeMs: number(time),
    mtime,
  })) {
    Object.defineProperty(stats, key, {
      value,
      enumerable: true,
      writable: true,
      configurable: true,
    });
  }
  return stats;
}

/**
 * Does what `fs.read` does, with its parameters in any of their forms.
 * @type {(file: OpenFile, parameters: any[]) => { bytesRead: number, buffer: ArrayBufferView }}
 */
function readPart(file, parameters) {
  const [first, offset, length, position] = parameters.filter((it) => typeof it !== "function");
  const more = offset && typeof offset === "object" ? offset : { offset, length, position };
  const asked = ArrayBuffer.isView(first) ? { ...more, buffer: first } : { ...first };
  const buffer = asked.buffer ?? Buffer.alloc(16384);
  const target = new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.byteLength);
  const isPlaced = Number(asked.position ?? -1) >= 0;
  const from = Math.min(isPlaced ? Number(asked.position) : file.position, file.bytes.length);
  const bytesRead = file.bytes.copy(
    target,
    asked.offset ?? 0,
    from,
    from + (asked.length ?? target.length),
  );
  if (!isPlaced) file.position += bytesRead;
  return { bytesRead, buffer };
}

/** @type {(handle: any, bytes: Buffer) => unknown} */
function handleWith(handle, bytes) {
  const [file, stat] = [{ bytes, position: 0 }, handle.stat.bind(handle)];
  /** @type {Record<string, Call>} */
  const methods = {
    stat: async (options) => statsWith(await stat(options), bytes),
    read: async (...parameters) => readPart(file, parameters),
    readFile: async (options) => decoded(Buffer.from(bytes), options),
    readableWebStream: () => new Blob([/** @type {any} */ (bytes)]).stream(),
  };
  return Object.assign(handle, methods);
}

/**
 * The `fs` option for a read stream that serves `bytes`. Most files are sent by such a stream,
 * which then makes no system call.
 * @param {Buffer} bytes
 * @returns {Record<string, Call>}
 */
function inMemory(bytes) {
  const file = { bytes, position: 0 };
  return {
    open: (...parameters) => process.nextTick(parameters.at(-1), null, NO_DESCRIPTOR),
    close: (_, done) => process.nextTick(done),
    read(_, ...parameters) {
      const { bytesRead, buffer } = readPart(file, parameters);
      process.nextTick(parameters.at(-1), null, bytesRead, buffer);
    },
  };
}

/**
 * Replaces `holder[name]`, so that `answer` handles each call whose first argument is an overlaid
 * file.
 * @param {any} holder
 * @param {string} name
 * @param {(bytes: Buffer, original: Call, ...parameters: any[]) => unknown} answer
 */
function replace(holder, name, answer) {
  const original = holder[name];
  if (!original) return;
  /** @type {Call} */
  const replaced = (...parameters) => {
    const bytes = isForWriting(name, parameters[1]) ? undefined : contentOf(parameters[0]);
    return bytes ? answer(bytes, original, ...parameters) : original(...parameters);
  };
  // `util.promisify` finds a function's own promise form among its symbols.
  for (const key of Object.getOwnPropertySymbols(original)) {
    Object.defineProperty(replaced, key, { value: original[key] });
  }
  holder[name] = replaced;
}

/** @type {(call: string, flags: unknown) => boolean} */
const isForWriting = (call, flags) =>
  /^open(Sync)?$/.test(call) &&
  (typeof flags === "string" ? /[wa+]/.test(flags) : (Number(flags) & 3) !== 0);

/**
 * The file that lends its descriptor, owner and mode. If `file` exists only in the overlay, any
 * real file will do.
 */
const onDisk = (/** @type {unknown} */ file) =>
  typeof file === "number" || existsSync(file) ? file : __filename;

/**
 * Replaces the synchronous, promise and callback forms of an `fs` function.
 * @param {string} name
 * @param {(bytes: Buffer, result: any) => unknown} change Gets what the real call gave.
 * @param {(bytes: Buffer, result: any) => unknown} [changePromised]
 */
function changeResult(name, change, changePromised = change) {
  replace(fs, `${name}Sync`, (bytes, call, file, ...rest) =>
    change(bytes, call(onDisk(file), ...rest)),
  );
  replace(fs.promises, name, async (bytes, call, file, ...rest) =>
    changePromised(bytes, await call(onDisk(file), ...rest)),
  );
  replace(fs, name, (bytes, call, file, ...rest) => {
    const done = rest.pop();
    /** @type {Call} */
    const changed = (error, result) => (error ? done(error) : done(null, change(bytes, result)));
    return call(onDisk(file), ...rest, changed);
  });
}

function install() {
  for (const name of ["stat", "lstat", "fstat"]) {
    changeResult(name, (bytes, stats) => (stats.isFile() ? statsWith(stats, bytes) : stats));
  }
  changeResult("access", () => undefined);
  replace(fs, "existsSync", () => true);

  // Each reader gets a copy, which it may change.
  /** @type {(bytes: Buffer, options: unknown) => string | Buffer} */
  const copyOf = (bytes, options) => decoded(Buffer.from(bytes), options);
  replace(fs, "readFileSync", (bytes, _call, _file, options) => copyOf(bytes, options));
  replace(fs.promises, "readFile", async (bytes, _call, _file, options) => copyOf(bytes, options));
  replace(fs, "readFile", (bytes, _call, _file, ...rest) => {
    setImmediate(rest.at(-1), null, copyOf(bytes, rest[0]));
  });
  replace(fs, "openAsBlob", async (bytes, _call, _file, options) => blobOf(bytes, options));

  changeResult(
    "open",
    (bytes, descriptor) => (openFiles.set(descriptor, { bytes, position: 0 }), descriptor),
    (bytes, handle) => handleWith(handle, bytes),
  );
  /** @type {(descriptor: number, parameters: any[]) => ReturnType<typeof readPart>} */
  const read = (descriptor, parameters) =>
    readPart(/** @type {OpenFile} */ (openFiles.get(descriptor)), parameters);
  replace(fs, "readSync", (_bytes, _call, descriptor, ...rest) => read(descriptor, rest).bytesRead);
  replace(fs, "read", (_bytes, _call, descriptor, ...rest) => {
    const { bytesRead, buffer } = read(descriptor, rest);
    setImmediate(rest.at(-1), null, bytesRead, buffer);
  });
  for (const name of ["close", "closeSync"]) {
    replace(fs, name, (_bytes, call, ...rest) => (openFiles.delete(rest[0]), call(...rest)));
  }
  replace(fs, "createReadStream", (bytes, call, file, given) => {
    const options = typeof given === "string" ? { encoding: given } : given;
    return call(file, { ...options, fs: options?.fd === undefined ? inMemory(bytes) : fs });
  });

  const { Bun } = /** @type {any} */ (globalThis);
  if (Bun) {
    replace(Bun, "file", (bytes, call, file, options) => {
      const { name, type } = call(file, options);
      const more = { exists: async () => true, stat: () => fs.promises.stat(file) };
      return Object.assign(new File([blobOf(bytes)], name, { type }), more);
    });
  }
  require("node:module").syncBuiltinESMExports();
}

/** @type {(bytes: any, options?: { type?: string }) => Blob} */
const blobOf = (bytes, options) => new Blob([bytes], options);

/**
 * Throws a `Problem` if this runtime would send the build's files instead of the overlaid ones. Node
 * promises that its ES modules see a replaced `fs` function, and other runtimes must show it.
 */
function checkOverlay() {
  const runtime = ["bun", "deno"].find((name) => name in process.versions);
  if (!runtime) return;
  const [file, bytes] = [path.join(__dirname, "overlay-probe.txt"), Buffer.from("overlaid")];
  overlay(file, () => bytes);
  let isSeen = false;
  try {
    isSeen = require("./overlay-probe.mjs")
      .sizesOf(file)
      .every((it) => it === bytes.length);
  } catch {
    // The file is on no disk, so a read past the overlay fails.
  }
  if (isSeen) return;
  throw new Problem(
    `on ${runtime} ${process.versions[runtime]}, this server would send files with the build's values: unbake cannot change what it reads`,
    `start it with \`unbake run -- …\`; if you did, start it with Node instead of ${runtime}`,
  );
}

module.exports = { checkOverlay, overlay, readFromDisk };
