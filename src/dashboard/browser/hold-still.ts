import { options } from "preact";

/** Some presses never report their end, such as one that opens a menu. */
const MAX_HOLD_MS = 2000;

/**
 * Puts off redrawing while a pointer is down. A click counts only if it ends on the element that it began on, and a
 * live page could move that away in between.
 */
export function holdStillWhilePressed(): void {
  let hold: number | undefined;
  let pending: (() => void) | undefined;

  function release(): void {
    clearTimeout(hold);
    if (pending) queueMicrotask(pending);
    hold = pending = undefined;
  }
  function press(): void {
    clearTimeout(hold);
    hold = window.setTimeout(release, MAX_HOLD_MS);
  }

  options.debounceRendering = (redraw) => {
    if (hold === undefined) queueMicrotask(redraw);
    else pending = redraw;
  };
  addEventListener("pointerdown", press, true);
  // By then the browser has found what lies under the pointer.
  for (const end of ["pointerup", "pointercancel", "change"]) addEventListener(end, release, true);
}
