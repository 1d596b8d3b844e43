// The two checks that decide who may use one of Sidestream's HTTP servers.
import { createHash, timingSafeEqual } from "node:crypto";

/** Whether `host` or `host:port`, as in a setting or a Host header, can only mean this machine. */
export function isLoopback(address: string): boolean {
  return /^(127(\.\d+){1,3}|localhost|\[::1\])(:\d+)?$/i.test(address);
}

/** Whether an Authorization header carries the token. The time that this takes says nothing about the token. */
export function bearsToken(authorization: string | undefined, token: string): boolean {
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(authorization ?? ""), digest(`Bearer ${token}`));
}
