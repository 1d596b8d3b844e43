export const HITS = "sidestream_table_hits";
export const MISSES = "sidestream_table_misses";
