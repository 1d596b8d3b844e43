// Operators tell the process that fills their pod folder which versions they use, so that it can delete the other
// versions. They use a Unix socket in the folder, because a socket works on a read-only mount, and because the lease
// then ends with its process, however that process dies. An operator of a replayable job also asks for an older version
// by leasing it.
import { once } from "node:events";
import { chmod, rm } from "node:fs/promises";
import { connect, createServer, type Socket } from "node:net";
import { createInterface } from "node:readline";
import { Changes, messageOf } from "@sidestream/base";
import type { Logger } from "@sidestream/telemetry";

export interface Lease {
  /** Replaces the ids of the versions held. */
  hold(ids: readonly string[]): void;
  end(): void;
}

const RECONNECT_MS = 1_000;
/** The lowest limit among the systems that Node runs on. A longer path would be truncated silently. */
const LONGEST_SOCKET_PATH = 103;

export class Leases {
  readonly changes = new Changes();
  private readonly held = new Map<object, readonly string[]>();

  /** The ids of all versions held. Undefined until an operator has reported, since any version may be in use then. */
  get inUse(): Set<string> | undefined {
    return this.held.size > 0 ? new Set([...this.held.values()].flat()) : undefined;
  }

  grant(): Lease {
    const hold = (ids: readonly string[]): void => {
      this.held.set(lease, ids);
      this.changes.notify();
    };
    const lease: Lease = { hold, end: () => this.held.delete(lease) };
    return lease;
  }

  /** Grants leases to other processes over a socket at `path`. Returns a function that stops the server. */
  async serve(path: string, logger: Logger): Promise<() => void> {
    const server = createServer((socket) => {
      const lease = this.grant();
      socket.unref().on("close", lease.end);
      createInterface({ input: socket })
        .on("line", (line) => lease.hold(line.split(" ")))
        .on("error", () => undefined);
    });
    try {
      if (Buffer.byteLength(path) > LONGEST_SOCKET_PATH) throw new Error("the path is too long for a socket");
      await rm(path, { force: true });
      await once(server.listen(path), "listening");
      // The operator may run as another user.
      await chmod(path, 0o666);
    } catch (error) {
      logger.warn(`Old versions will stay in the folder, because ${path} cannot be opened: ${messageOf(error)}`);
    }
    return () => server.close();
  }
}

/** Takes a lease from the process that listens at `path`, and takes it again whenever that process restarts. */
export function remoteLease(path: string): Lease {
  let line: string | undefined;
  let socket: Socket | undefined;
  let ended = Buffer.byteLength(path) > LONGEST_SOCKET_PATH;
  const send = (): void => {
    if (ended) return;
    socket ??= connect(path)
      .unref()
      .on("error", () => undefined)
      .on("close", () => {
        socket = undefined;
        setTimeout(send, RECONNECT_MS).unref();
      })
      .resume();
    socket.write(`${line}\n`);
  };
  return {
    hold: (ids) => {
      line = ids.join(" ");
      send();
    },
    end: () => {
      ended = true;
      socket?.destroy();
    },
  };
}
