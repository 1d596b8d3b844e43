import { SidestreamError } from "@sidestream/errors";
import { EntryTree } from "../archives/entry-tree";
import { packDirectory } from "../directory-archive";
import { escapeAdvice, literalPath, parseLiteral, showLiteral } from "./literal-url";
import type { Origin, OriginOptions } from "./origin";
import { readingAhead } from "./read-ahead";
import type { S3Bucket, S3Object } from "./s3-bucket";
import { type Listing, type StampedFile, stampOfListing } from "./stamps";

export const s3Origin: Origin = {
  parse(uri) {
    const [, location = uri, versionId] = /^(.*)\?versionId=([^?&]+)$/s.exec(uri) ?? [];
    const url = parseLiteral(location);
    if (url.host === "" || url.port !== "") {
      throw new SidestreamError("write s3://bucket/key, and give a store's own address as s3.endpoint");
    }
    if (versionId === undefined) return url;
    if (url.pathname.endsWith("/")) throw new SidestreamError("a prefix has no version id");
    url.searchParams.set("versionId", versionId);
    return url;
  },
  show: (url) => withVersion(url, versionIn(url)),
  isShared: () => true,
  async open(url, options) {
    const bucket = await bucketOf(url, options);
    const found = await findObject(bucket, url);
    if (!found) return { kind: "directory", content: packDirectory(readingAhead(await list(bucket, url, options))) };
    const object = versionIn(url) === undefined ? await bucket.readable(found) : found;
    return {
      kind: "file",
      size: object.size,
      content: bucket.read(object),
      source: withVersion(url, object.versionId),
    };
  },
  async validator(url, options) {
    const bucket = await bucketOf(url, options);
    const object = await findObject(bucket, url);
    return object ? stampOf(object) : stampOfListing(await list(bucket, url, options));
  },
};

/** The AWS SDK costs time and memory to load, so only a job that reads from S3 pays for it. */
async function bucketOf(url: URL, options: OriginOptions): Promise<S3Bucket> {
  return new (await import("./s3-bucket")).S3Bucket(url.host, options);
}

function versionIn(url: URL): string | undefined {
  return url.searchParams.get("versionId") ?? undefined;
}

function withVersion(url: URL, versionId: string | undefined): string {
  return showLiteral(url) + (versionId === undefined ? "" : `?versionId=${versionId}`);
}

function stampOf({ etag, size, versionId }: S3Object): string {
  return `${etag}/${size}/${versionId ?? ""}`;
}

/** Nothing if the URL can only be a prefix. */
async function findObject(bucket: S3Bucket, url: URL): Promise<S3Object | undefined> {
  if (url.pathname.endsWith("/")) return undefined;
  const object = await bucket.find(literalPath(url).slice(1), versionIn(url));
  if (!object && versionIn(url) !== undefined) {
    throw new SidestreamError("there is no such version of the object. A lifecycle rule may have removed it");
  }
  return object;
}

async function list(bucket: S3Bucket, url: URL, { config }: OriginOptions): Promise<Listing> {
  const prefix = literalPath(url).replace(/\/?$/, "/").slice(1);
  const tree = new EntryTree<StampedFile>(config);
  for await (const object of bucket.list(prefix)) {
    const { key, size } = object;
    // S3 allows "a//b", which is "b" under the prefix "a/".
    const name = key.slice(prefix.length).replace(/^\/+/, "");
    // The console marks a folder with an empty "name/", and Hadoop on EMR with an empty "name_$folder$".
    if (name === "" || name.endsWith("/") || (size === 0 && name.endsWith("_$folder$"))) {
      tree.add(name.replace(/_\$folder\$$/, ""), { type: "folder" });
    } else {
      const file = { size, executable: false, stamp: stampOf(object), open: () => bucket.read(object) };
      tree.add(name, { type: "file", file });
    }
  }
  const listing = tree.entries();
  if (listing.some(({ file }) => file)) return listing;
  throw new SidestreamError(`there is no such object, and the prefix holds no files${escapeAdvice(prefix)}`);
}
