import { createHash } from "node:crypto";

/** A node's share of the keys deviates by about 1/√points: 3% here. */
const POINTS_PER_NODE = 1024;

/** A consistent-hash ring. A node that joins takes its share from each of the others, and nothing else moves. */
export class Ring {
  /** Each is a position times the number of nodes, plus the index of its node, so one numeric sort orders them. */
  private readonly points: Float64Array;
  private readonly nodes: string[];

  constructor(nodes: readonly string[]) {
    this.nodes = nodes.toSorted();
    this.points = new Float64Array(nodes.length * POINTS_PER_NODE);
    this.nodes.forEach((node, index) => {
      const positions = createHash("shake256", { outputLength: 4 * POINTS_PER_NODE })
        .update(node)
        .digest();
      for (let point = 0; point < POINTS_PER_NODE; point++) {
        this.points[index * POINTS_PER_NODE + point] =
          positions.readUInt32BE(4 * point) * nodes.length + index;
      }
    });
    this.points.sort();
  }

  /** The node of the first point at or after `position`, a 32-bit hash. Undefined on an empty ring. */
  nodeAt(position: number): string | undefined {
    const { points, nodes } = this;
    let low = 0;
    let high = points.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((points[middle] as number) < position * nodes.length) low = middle + 1;
      else high = middle;
    }
    return nodes[(points[low % points.length] as number) % nodes.length];
  }
}
