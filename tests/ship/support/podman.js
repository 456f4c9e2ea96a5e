// podman with a storage of its own, and no registry: every image is made from files on this machine.

import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { run } from "../../support/commands.js";
import { folder } from "../../support/folders.js";
import { defer } from "../../support/scope.js";

// podman's defaults are above the hard limits of some hosts.
const LIMITS = ["--ulimit=nofile=1024:1024", "--ulimit=nproc=1024:1024"];

// The last three are for the scripts that pnpm writes into node_modules/.bin.
const SHELL_TOOLS = ["env", "chmod", "sed", "dirname", "uname"];

export class Podman {
  #dir = fs.mkdtempSync(path.join(os.tmpdir(), "podman-"));

  get command() {
    const places = ["root", "runroot", "tmpdir"].map((name) => `--${name}=${this.#dir}/${name}`);
    return ["podman", ...places, "--runtime=runc"];
  }

  run(args, options) {
    const env = { XDG_RUNTIME_DIR: process.env.XDG_RUNTIME_DIR };
    return run([...this.command, ...args], { env, ...options });
  }

  /** The format is Docker's because OCI images have no health check. */
  build(tag, args) {
    const options = ["--pull=never", "--network=none", "--format=docker", ...LIMITS];
    return this.run(["build", ...options, "--layers", "--tag", tag, ...args]);
  }

  /** Starts a container that is removed when `t` ends, and returns its id. */
  async start(t, args) {
    const { stdout } = await this.run(["run", "--detach", "--pull=never", ...LIMITS, ...args]);
    const id = stdout.trim();
    defer(t, () => this.run(["rm", "--force", "--ignore", "--depend", "--time=0", id]));
    return id;
  }

  async inspect(id) {
    return JSON.parse((await this.run(["inspect", id])).stdout)[0];
  }

  async close() {
    // Without root, the layers belong to other user ids, and only podman can remove them.
    await this.run(["rmi", "--all", "--force"]);
    fs.rmSync(this.#dir, { recursive: true });
  }

  /** Stands in for the official Node image: this machine's node and npm, and a few shell tools. */
  async buildNodeImage(t, tag) {
    const context = folder(t, {
      Dockerfile: `FROM scratch\nCOPY root /\nENV PATH=/usr/local/bin:/usr/bin:/bin\n`,
    });
    const root = path.join(context, "root");
    const copy = (from, to = from) =>
      fs.cpSync(fs.realpathSync(from), root + to, { recursive: true });
    const find = async (name) => (await run(["which", name])).stdout.trim();

    const programs = { "/usr/local/bin/node": process.execPath, "/bin/sh": "/bin/sh" };
    for (const name of SHELL_TOOLS) programs[`/usr/bin/${name}`] = await find(name);
    for (const [to, from] of Object.entries(programs)) {
      copy(from, to);
      for (const [library] of (await run(["ldd", from])).stdout.matchAll(/\/\S+/g)) {
        copy(library);
        // The bundler's native code needs these too.
        const more = library.endsWith("/libc.so.6")
          ? ["librt.so.1", "libutil.so.1", "libdl.so.2", "libpthread.so.0"]
          : [];
        for (const name of more) copy(path.join(path.dirname(library), name));
      }
    }
    copy(path.join(fs.realpathSync(await find("npm")), "../.."), "/usr/local/lib/npm");
    fs.symlinkSync("../lib/npm/bin/npm-cli.js", `${root}/usr/local/bin/npm`);
    fs.mkdirSync(`${root}/tmp`);
    fs.chmodSync(`${root}/tmp`, 0o1777);
    await this.build(tag, [context]);
  }
}
