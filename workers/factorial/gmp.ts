import type { Backend, Int, Integers } from "./integers.js";

type Koffi = typeof import("koffi").default;
type Library = ReturnType<Koffi["load"]>;

/** Linux with glibc or musl, and the BSDs; then macOS, whose loader does not look in Homebrew or MacPorts. */
const LIBRARY_NAMES = [
  "libgmp.so.10",
  "libgmp.so",
  "libgmp.10.dylib",
  "/opt/homebrew/lib/libgmp.10.dylib",
  "/usr/local/lib/libgmp.10.dylib",
  "/opt/local/lib/libgmp.10.dylib",
];

/** An `mpz_t` is two ints and a pointer. */
const MPZ_BYTES = 16;
const MPZ_PER_SLAB = 256;

/** Opens the system's GMP, or throws an error that says why not. */
export async function findGmp(): Promise<{ koffi: Koffi; library: Library }> {
  const { default: koffi } = await import("koffi");
  if (koffi.sizeof("unsigned long") !== 8) throw new Error("GMP is used on 64-bit Unix systems only");
  for (const name of LIBRARY_NAMES) {
    try {
      return { koffi, library: koffi.load(name) };
    } catch {
      // Each system has its own name for it.
    }
  }
  throw new Error(`none of ${LIBRARY_NAMES.join(", ")} could be loaded`);
}

export async function loadGmpBackend(): Promise<Backend> {
  const { koffi, library } = await findGmp();
  const mpz = bind(library);
  const version = koffi.decode(library.symbol("__gmp_version"), "const char *");
  return { name: `GMP ${version}`, open: (bits) => open(koffi, mpz, bits) };
}

/** An `Int` is the address of its `mpz_t`. Koffi passes a plain number faster than any kind of pointer. */
function bind(library: Library) {
  const int = "uintptr_t";
  const ulong = "unsigned long";
  const bytes = "void *";
  const func = (name: string, ...parameters: string[]) => library.func(`__gmpz_${name}`, "void", parameters);
  return {
    init: func("init2", int, ulong),
    clear: func("clear", int),
    set: func("set", int, int),
    setSmall: func("set_ui", int, ulong),
    add: func("add", int, int, int),
    subtract: func("sub", int, int, int),
    multiply: func("mul", int, int, int),
    multiplySmall: func("mul_ui", int, int, ulong),
    power: func("ui_pow_ui", int, ulong, ulong),
    shiftLeft: func("mul_2exp", int, int, ulong),
    highBits: func("tdiv_q_2exp", int, int, ulong),
    lowBits: func("tdiv_r_2exp", int, int, ulong),
    divide: func("tdiv_qr", int, int, int, int),
    mod: func("mod", int, int, int),
    import: func("import", int, "size_t", "int", "size_t", "int", "size_t", bytes),
    export: func("export", bytes, bytes, "int", "size_t", "int", "size_t", int),
    print: func("get_str", bytes, "int", int),
    size: library.func("__gmpz_size", "size_t", [int]),
  };
}

function open(koffi: Koffi, mpz: ReturnType<typeof bind>, bits: number): Integers {
  const slabs: unknown[] = [];
  const all: Int[] = [];
  const spare: Int[] = [];
  const text = Buffer.alloc(Math.ceil(bits / 3) + 2);
  let nextAddress = 0;

  function allocate(): Int {
    if (all.length % MPZ_PER_SLAB === 0) {
      const slab = koffi.alloc("uint8_t", MPZ_PER_SLAB * MPZ_BYTES);
      slabs.push(slab);
      nextAddress = Number(koffi.address(slab));
    }
    const x = nextAddress as Int;
    nextAddress += MPZ_BYTES;
    // Sums outgrow `bits` by a word, and GMP asks for one more before it adds.
    mpz.init(x, bits + 128);
    all.push(x);
    return x;
  }

  return {
    create(value) {
      const x = spare.pop() ?? allocate();
      mpz.setSmall(x, value);
      return x;
    },
    release: (x) => spare.push(x),
    close() {
      for (const x of all.splice(0)) mpz.clear(x);
      for (const slab of slabs.splice(0)) koffi.free(slab);
    },

    assign: mpz.set,
    add: mpz.add,
    subtract: mpz.subtract,
    multiply: mpz.multiply,
    scale: (x, factor) => mpz.multiplySmall(x, x, factor),
    power: mpz.power,
    shiftLeft: mpz.shiftLeft,
    cut(high, x, at) {
      mpz.highBits(high, x, at);
      mpz.lowBits(x, x, at);
    },
    divide: (quotient, x, divisor) => mpz.divide(quotient, x, x, divisor),
    reduce: (x, modulus) => mpz.mod(x, x, modulus),
    isZero: (x) => mpz.size(x) === 0,

    read(bytes) {
      const x = spare.pop() ?? allocate();
      mpz.import(x, bytes.length / 8, -1, 8, -1, 0, bytes);
      return x;
    },
    write(bytes, x) {
      if (mpz.size(x) * 8 > bytes.length) throw new RangeError("The integer does not fit its bytes.");
      mpz.export(bytes, null, -1, 8, -1, 0, x);
    },
    digits(x) {
      mpz.print(text, 10, x);
      return text.subarray(0, text.indexOf(0));
    },
  };
}
