export default async function stopSharedKafka() {
  await globalThis.sharedKafka?.stop();
}
