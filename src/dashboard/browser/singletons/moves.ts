import { useRef } from "preact/hooks";
import type { SingletonView } from "../contract.js";
import type { Address } from "../parts/labels.js";

const SHOWN_MS = 15_000;

interface Trail {
  owner?: string;
  from?: string;
  movedAt: number;
}

export const idOf = ({ type, key }: Address): string => `${type}/${key}`;

/** Watches the owners of the keys in view. Returns the function that says from where one has just moved. */
export function useMoves(singletons: readonly SingletonView[]): (singleton: Address) => string | undefined {
  const trails = useRef(new Map<string, Trail>());
  const now = performance.now();
  trails.current = new Map(
    singletons.map((singleton) => {
      const trail = trails.current.get(idOf(singleton)) ?? { movedAt: now };
      // Between two owners a key has none, and the last one is remembered through that.
      const moved = singleton.node !== null && singleton.node !== trail.owner;
      return [
        idOf(singleton),
        moved ? { owner: singleton.node as string, from: trail.owner, movedAt: now } : trail,
      ];
    }),
  );
  return (singleton) => {
    const trail = trails.current.get(idOf(singleton));
    return trail && now - trail.movedAt < SHOWN_MS ? trail.from : undefined;
  };
}
