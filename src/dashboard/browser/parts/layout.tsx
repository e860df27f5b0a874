import type { ComponentChild, ComponentChildren } from "preact";
import { useEffect } from "preact/hooks";
import type { Live } from "../live.js";

interface HeadingProps {
  title: string;
  above?: ComponentChild;
  beside?: ComponentChild;
  /** The page's actions. */
  children?: ComponentChildren;
}

export function Heading({ title, above, beside, children }: HeadingProps) {
  useEffect(() => {
    document.title = `${title} · Tutti`;
  }, [title]);
  return (
    <div class="heading">
      {above && <p class="above">{above}</p>}
      <h1>{title}</h1>
      {beside}
      <div class="actions">{children}</div>
    </div>
  );
}

export function Card({
  title,
  tools,
  children,
}: {
  title: string;
  tools?: ComponentChild;
  children: ComponentChildren;
}) {
  return (
    <section class="card" aria-label={title}>
      <header>
        <h2>{title}</h2>
        {tools}
      </header>
      {children}
    </section>
  );
}

export function Empty({ title, children }: { title?: string; children: ComponentChildren }) {
  return (
    <p class="empty">
      {title && <strong>{title}</strong>}
      {children}
    </p>
  );
}

export function Notice({ tone = "bad", children }: { tone?: "bad" | "wait"; children: ComponentChildren }) {
  return (
    <p class={`notice ${tone}`} role={tone === "bad" ? "alert" : "status"}>
      {children}
    </p>
  );
}

/** Shows its content once there is data, and otherwise why there is none. */
export function Loaded<Data>({
  live: { data, error },
  children,
}: {
  live: Live<Data>;
  children(data: Data): ComponentChild;
}) {
  if (data !== undefined) return <>{children(data)}</>;
  if (error && !error.isOutage) return <Notice>{error.message}</Notice>;
  return <p class="empty loading">{error ? "Waiting for the connection…" : "Loading…"}</p>;
}

/** Leaves out the facts that are undefined. */
export function Facts({ facts }: { facts: Record<string, ComponentChild> }) {
  const known = Object.entries(facts).filter(([, value]) => value !== undefined);
  return (
    <dl class="card facts">
      {known.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
