import { setTimeout as pause } from "node:timers/promises";

/** A client's pause between two requests. Without it, a load takes the cores from the nodes that are starting. */
export function think(): Promise<void> {
  return pause(Math.random() * 60);
}
