// A Docker daemon of the tests' own. It runs in new namespaces, whose network is only loopback.
// So it cannot touch another daemon's bridge, and its mounts and processes end with it.

import { once } from "node:events";
import { run, start } from "../../support/commands.js";
import { folder } from "../../support/folders.js";
import { defer } from "../../support/scope.js";

const AS_ROOT = process.getuid() === 0 ? [] : ["sudo", "--non-interactive"];

/** Runs the daemon until stdin closes. The empty folders hide another daemon's sockets and config. */
const DAEMON = `
  ip link set lo up
  mount -t tmpfs none /run
  mkdir -p /etc/docker && mount -t tmpfs none /etc/docker
  dockerd --data-root="$0/data" --host="unix://$0/socket" --default-ulimit=nofile=1024:1024 \\
    --bridge=none --iptables=false --ip-forward=false --shutdown-timeout=1 &
  read -r _ || kill $!
  wait $! || true
`;

export class Docker {
  /** The words that run a command on the daemon's network, with `docker` set up to reach it. */
  inside = [];

  static async start(t) {
    const dir = folder(t);
    const env = ["env", `PATH=${process.env.PATH}:/usr/sbin`, `HOME=${dir}`];
    const isolated = ["unshare", "--net", "--mount-proc", "--pid", "--fork", "--kill-child"];
    const withPid = ["sh", "-c", 'echo "process $$" && exec "$@"', "sh"];
    const command = [...AS_ROOT, ...env, ...withPid, ...isolated, "sh", "-ec", DAEMON, dir];
    defer(t, () => run([...AS_ROOT, "find", dir, "-mindepth", "1", "-delete"]));
    const { child, heard } = await start(t, command, /API listen on/);
    const closed = once(child, "close");
    defer(t, () => (child.stdin.end(), closed));

    const network = `--net=/proc/${/^process (\d+)/m.exec(heard.stdout)[1]}/ns/net`;
    const docker = new Docker();
    docker.inside = [...AS_ROOT, "nsenter", network, ...env, `DOCKER_HOST=unix://${dir}/socket`];
    return docker;
  }

  /** The output of `docker` with `args`. */
  async run(args, options) {
    return (await run([...this.inside, "docker", ...args], options)).stdout.trim();
  }

  /** Starts a container on the daemon's network. It is removed when `t` ends. */
  async start(t, args) {
    const id = await this.run(["run", "--detach", "--pull=never", "--network=host", ...args]);
    defer(t, () => this.run(["rm", "--force", id]));
    return id;
  }

  async inspect(id) {
    return JSON.parse(await this.run(["inspect", id]))[0];
  }

  async logs(id) {
    return (await run([...this.inside, "docker", "logs", id])).output;
  }

  /** The head and body of the answer from a port on the daemon's network. */
  async get(url) {
    return (await run([...this.inside, "curl", "--silent", "--include", "--fail", url])).stdout;
  }
}
