import { chooseBackend } from "../../workers/factorial/backend.js";
import { bigintBackend } from "../../workers/factorial/bigint.js";

const found = await chooseBackend("auto");

export const hasGmp = !found.gmpMissing;
export const backends = hasGmp ? [found.backend, bigintBackend] : [bigintBackend];

if (!hasGmp) console.warn(`The factorial is tested on BigInt alone: ${found.gmpMissing}.`);
