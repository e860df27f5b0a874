export { factorial } from "./factorial/index.js";
