import { SidestreamError } from "@sidestream/errors";
import { checkLocation, checkName, checkOptions } from "./checks";

export interface CachedFileOptions {
  /** Makes the file, or every file of a directory, executable. */
  readonly executable?: boolean;
  /** The file's expected SHA-256, in hex. Other content is refused. */
  readonly sha256?: string;
  /** Copies a remote file into Kafka at submit, so that the job no longer depends on the origin. */
  readonly snapshot?: boolean;
}

export interface CachedFile {
  readonly name: string;
  readonly uri: string;
  readonly executable: boolean;
  readonly snapshot: boolean;
  readonly sha256: string | undefined;
}

export function describeCachedFile(uri: string | URL, name: string, given: boolean | CachedFileOptions): CachedFile {
  const what = "registerCachedFile()";
  const options = typeof given === "boolean" ? { executable: given } : given;
  const types = { executable: "boolean", sha256: "string", snapshot: "boolean" } as const;
  const { executable = false, snapshot = false, sha256 } = checkOptions<CachedFileOptions>(what, options, types);
  if (sha256 !== undefined && !/^[\da-f]{64}$/i.test(sha256)) {
    throw new SidestreamError(`The sha256 of the cached file "${name}" must be 64 hexadecimal digits.`);
  }
  return {
    uri: checkLocation(what, uri),
    name: checkName(what, name),
    executable,
    snapshot,
    sha256: sha256?.toLowerCase(),
  };
}
