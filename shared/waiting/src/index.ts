export { Changes, type WaitLimits } from "./changes";
export { aborted, pause, whenAborted } from "./signals";
export { runBeside, runTogether } from "./together";
