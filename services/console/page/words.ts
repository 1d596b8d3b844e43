const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const SMALL = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 2 });
export const UNKNOWN = "–";

export function amount(value: number | null): string {
  return value === null ? UNKNOWN : (value < 10 ? SMALL : WHOLE).format(value);
}

export function counted(count: number, noun: string): string {
  return `${amount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function perSecond(rate: number | null): string {
  return rate === null ? UNKNOWN : `${amount(rate)}/s`;
}

/** Never rounds to 0% or 100%, which would say that no lookup missed or that none hit. */
export function percent(share: number): string {
  if (share > 0 && share < 0.001) return "<0.1%";
  return share > 0.999 && share < 1 ? ">99.9%" : `${Math.round(share * 1_000) / 10}%`;
}

export function size(bytes: number): string {
  const unit = ["GiB", "MiB", "KiB"].map((name, index) => ({ name, bytes: 1024 ** (3 - index) }));
  const fitting = unit.find((one) => bytes >= one.bytes);
  return fitting ? `${(bytes / fitting.bytes).toFixed(1)} ${fitting.name}` : `${bytes} B`;
}

export function ago(time: number, now: number): string {
  const minutes = Math.max(now - time, 0) / 60_000;
  if (minutes < 2) return `${Math.floor(minutes * 60)} s ago`;
  if (minutes < 120) return `${Math.floor(minutes)} min ago`;
  return minutes < 2_880 ? `${Math.floor(minutes / 60)} h ago` : `${Math.floor(minutes / 1_440)} days ago`;
}

/** In UTC, as in logs, so that two people in different places read the same time. */
export function moment(time: number): string {
  const date = new Date(time);
  return Number.isNaN(date.getTime()) ? UNKNOWN : `${date.toISOString().slice(0, 19).replace("T", " ")} UTC`;
}
