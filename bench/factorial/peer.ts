// Computes n! as a peer would, in a process of its own: peer.ts gmp|bigint N. Prints { ms, sha256 }.
import { sha256 } from "../../test/factorial/vectors.js";
import { findGmp } from "../../workers/factorial/gmp.js";
import { maxDigits } from "../../workers/factorial/sizes.js";
import { timed } from "../measure.js";

async function gmp(n: number) {
  const { library } = await findGmp();
  const init = library.func("void __gmpz_init(void *)");
  const factorial = library.func("void __gmpz_fac_ui(void *, unsigned long)");
  const print = library.func("void __gmpz_get_str(void *, int, void *)");
  const mpz = Buffer.alloc(16);
  const text = Buffer.alloc(maxDigits(n) + 2);
  const { ms } = await timed(() => {
    init(mpz);
    factorial(mpz, n);
    print(text, 10, mpz);
  });
  return { ms, value: text.subarray(0, text.indexOf(0)) };
}

function productTree(from: number, to: number): bigint {
  if (from >= to) return BigInt(from);
  const middle = (from + to) >>> 1;
  return productTree(from, middle) * productTree(middle + 1, to);
}

const [peer, n] = [process.argv[2], Number(process.argv[3])];
const { ms, value } = await (peer === "gmp" ? gmp(n) : timed(() => productTree(1, n).toString()));
console.log(JSON.stringify({ ms, sha256: sha256(value) }));
