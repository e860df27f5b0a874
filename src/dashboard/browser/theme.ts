import { Store } from "./store.js";

const system = matchMedia("(prefers-color-scheme: dark)");
const ofSystem = (): string => (system.matches ? "dark" : "light");
const chosen = (): string => localStorage.getItem("tutti.theme") ?? ofSystem();

export const theme = new Store(chosen());
theme.follow((name) => document.documentElement.setAttribute("data-theme", name));
system.addEventListener("change", () => theme.set(chosen()));

/** Switching to the system's own theme goes back to following it. */
export function switchTheme(): void {
  const next = theme.value === "dark" ? "light" : "dark";
  if (next === ofSystem()) localStorage.removeItem("tutti.theme");
  else localStorage.setItem("tutti.theme", next);
  theme.set(next);
}
