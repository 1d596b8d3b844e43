export { describeError, errorCode, messageOf, quoteAll, SidestreamError } from "./sidestream-error";
