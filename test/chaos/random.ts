import { hash } from "node:crypto";

/** A stream of choices that depends on its name alone. Each client has its own, so timing changes no choice. */
export class Random {
  private drawn = 0;

  constructor(private readonly name: string) {}

  /** A whole number from `min` to `max`, both included. */
  between(min: number, max: number): number {
    return min + (hash("sha1", `${this.name} ${this.drawn++}`, "buffer").readUInt32BE() % (max - min + 1));
  }

  oneIn(count: number): boolean {
    return this.between(1, count) === 1;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.between(0, items.length - 1)];
  }

  shuffled<Item>(items: readonly Item[]): Item[] {
    const left = [...items];
    return items.flatMap(() => left.splice(this.between(0, left.length - 1), 1));
  }
}
