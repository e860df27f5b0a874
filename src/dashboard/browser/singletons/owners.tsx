import type { NodeView } from "../contract.js";
import { count } from "../format.js";
import { setQuery, usePlace } from "../navigation.js";
import { hueOf, NodeName } from "../parts/labels.js";
import { Notice } from "../parts/layout.js";

/** How the keys that have an owner are shared among the nodes. Each node is also a filter. */
export function Owners({ nodes }: { nodes: NodeView[] }) {
  const chosen = usePlace().query.node;
  if (nodes.length === 0) {
    return (
      <Notice tone="wait">
        No worker is running, so no key has an owner. Start one with <code>tutti worker</code>.
      </Notice>
    );
  }
  return (
    <section class="card owners" aria-label="Keys by owner">
      <div class="shares">
        {nodes.map(({ name, singletons }) => (
          <span key={name} class={hueOf(name)} style={{ flexGrow: singletons }} />
        ))}
      </div>
      {nodes.map(({ name, singletons }) => (
        <button
          key={name}
          type="button"
          class="plain"
          aria-pressed={name === chosen}
          onClick={() => setQuery({ node: name === chosen ? "" : name })}
        >
          <NodeName name={name} /> <strong>{count(singletons)}</strong>
        </button>
      ))}
    </section>
  );
}
