import { gunzipSync, gzipSync } from "node:zlib";
import { errorCode } from "@sidestream/errors";
import type { Codec } from "./codec";

export const codec: Codec = {
  compress: (data) => gzipSync(data),

  expand(data, limit) {
    try {
      return gunzipSync(data, { maxOutputLength: limit });
    } catch (error) {
      if (errorCode(error) === "ERR_BUFFER_TOO_LARGE") return undefined;
      throw error;
    }
  },
};
