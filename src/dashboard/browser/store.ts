import { useEffect, useState } from "preact/hooks";

/** A value that lives outside any component, and that components can follow. */
export class Store<Value> {
  private readonly followers = new Set<(value: Value) => void>();

  constructor(public value: Value) {}

  set(value: Value): void {
    this.value = value;
    for (const follower of this.followers) follower(value);
  }

  follow(follower: (value: Value) => void): () => void {
    this.followers.add(follower);
    follower(this.value);
    return () => void this.followers.delete(follower);
  }
}

export function useStore<Value>(store: Store<Value>): Value {
  const [, setSeen] = useState(store.value);
  useEffect(() => store.follow(setSeen), [store]);
  return store.value;
}
