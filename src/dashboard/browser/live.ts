import { useEffect, useRef, useState } from "preact/hooks";
import { type ApiError, get, getMany } from "./api.js";
import type { NodeView, TypeView } from "./contract.js";
import { pacer } from "./pace.js";
import { Store, useStore } from "./store.js";

export interface Live<Data> {
  /** The latest answer. It stays through an outage, and while the next query loads. */
  data?: Data;
  error?: ApiError;
}

const RETRY_MS = 1000;

const refreshes = new Store(0);

/** Reads everything on the page again now. */
export function refresh(): void {
  refreshes.set(refreshes.value + 1);
}

document.addEventListener("visibilitychange", refresh);

/**
 * Keeps an answer fresh while the tab is visible, and starts over when `key` changes. Polling costs the same
 * however busy the cluster is, and unlike a stream it holds none of the six connections that a browser allows.
 */
export function useLoaded<Data>(
  key: string,
  load: (signal: AbortSignal) => Promise<Data>,
  everyMs = 1000,
): Live<Data> {
  const [live, setLive] = useState<Live<Data>>({});
  const latest = useRef(load);
  latest.current = load;
  const refreshed = useStore(refreshes);

  useEffect(() => {
    const controller = new AbortController();
    const pauseAfter = pacer(everyMs);
    let timer: number | undefined;
    async function poll(): Promise<void> {
      const began = performance.now();
      const next: Live<Data> = await latest.current(controller.signal).then(
        (data) => ({ data }),
        (error: ApiError) => ({ error }),
      );
      if (controller.signal.aborted) return;
      setLive(({ data }) => (next.error?.isOutage ? { ...next, data } : next));
      const pauseMs = next.error?.isOutage ? RETRY_MS : pauseAfter(performance.now() - began);
      if (!document.hidden) timer = window.setTimeout(poll, pauseMs);
    }
    void poll();
    return () => {
      controller.abort();
      clearTimeout(timer);
    };
  }, [key, everyMs, refreshed]);
  return live;
}

export function useLive<Body>(route: string, everyMs?: number): Live<Body> {
  return useLoaded(route, (signal) => get<Body>(route, signal), everyMs);
}

function useWholeList<Item>(route: string, everyMs?: number): Live<Item[]> {
  return useLoaded(
    route,
    async (signal) => (await getMany<Item>(route, {}, { wanted: 5000, signal })).items,
    everyMs,
  );
}

export function useNodes(): Live<NodeView[]> {
  return useWholeList("v1/nodes");
}

export function useTypes(kind: TypeView["kind"]): Live<TypeView[]> {
  const { data, error } = useWholeList<TypeView>("v1/types", 3000);
  return { data: data?.filter((type) => type.kind === kind), error };
}
