// Prefixes each letter with the words of a cached file, which every subtask loads once.
import { readFile } from "node:fs/promises";
import { RichMapFunction, StreamEnvironment } from "sidestream";

class PrefixWithWords extends RichMapFunction<string, string> {
  private prefix = "";

  override async open(): Promise<void> {
    const text = await readFile(this.getRuntimeContext().getDistributedCache().getFile("words"), "utf8");
    this.prefix = text.trim().split(/\s+/).join(" ");
  }

  map(letter: string): string {
    return `${this.prefix}: ${letter}`;
  }
}

const env = new StreamEnvironment({ name: process.env.JOB_NAME ?? "words" });
env.registerCachedFile("words.txt", "words");
env.fromElements("a", "b", "c", "d").map(PrefixWithWords).print();

export default env;
