// The chart's test: fails unless every URL among its arguments answers that it is ready.
for (const url of process.argv.slice(1)) {
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(10_000) });
    if (!response.ok) throw new Error(await response.text());
    console.log(`ready: ${url}`);
  } catch (error) {
    console.log(`NOT READY: ${url}: ${error.cause?.message ?? error.message}`);
    process.exitCode = 1;
  }
}
