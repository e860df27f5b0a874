import type { ComponentChildren } from "preact";
import { type Query, withQuery } from "./paths.js";
import { Store, useStore } from "./store.js";

/** Where the browser is, relative to the dashboard's base. */
export interface Place {
  page: string;
  query: Record<string, string | undefined>;
}

function here(): Place {
  const page = location.pathname.slice(new URL(document.baseURI).pathname.length).replace(/\/$/, "");
  return { page, query: Object.fromEntries(new URLSearchParams(location.search)) };
}

const place = new Store(here());
addEventListener("popstate", () => place.set(here()));

export function usePlace(): Place {
  return useStore(place);
}

export function navigate(to: string): void {
  history.pushState(null, "", to);
  place.set(here());
  scrollTo(0, 0);
}

/** Changes the page's filters, which leads back to the start of its list and adds nothing to the history. */
export function setQuery(changes: Query): void {
  history.replaceState(
    null,
    "",
    withQuery(location.pathname, { ...place.value.query, cursor: "", ...changes }),
  );
  place.set(here());
}

interface LinkProps {
  to: string;
  class?: string;
  current?: boolean;
  children: ComponentChildren;
}

export function Link({ to, current, ...rest }: LinkProps) {
  function follow(event: MouseEvent): void {
    if (event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    navigate(to);
  }
  return <a href={to} onClick={follow} aria-current={current ? "page" : undefined} {...rest} />;
}
