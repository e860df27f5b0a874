import { useState } from "preact/hooks";
import { getMany } from "../api.js";
import type { ChunkView, JobView } from "../contract.js";
import { count, plural } from "../format.js";
import { useLoaded } from "../live.js";
import { NodeName, Status } from "../parts/labels.js";
import { Card, Loaded } from "../parts/layout.js";
import { type Column, Table } from "../parts/table.js";
import { Took } from "./progress.js";
import { nameOf, Timeline } from "./timeline.js";

/** Beyond this, bars are thinner than a pixel. */
const MAX_DRAWN = 3000;
const MAX_LISTED = 200;

const COLUMNS: Column<ChunkView>[] = [
  { name: "Step", cell: nameOf },
  { name: "Status", cell: ({ status }) => <Status of={status} /> },
  { name: "Node", class: "capped", cell: ({ node }) => <NodeName name={node} /> },
  { name: "Pid", class: "end extra muted", cell: ({ pid }) => pid },
  { name: "Attempts", class: "end", cell: ({ attempts }) => attempts },
  { name: "Took", class: "end", cell: (chunk) => <Took {...chunk} /> },
  { name: "Last error", class: "fill extra", cell: ({ error, earlier }) => error ?? earlier?.at(-1)?.error },
];

export function Chunks({ job, route, everyMs }: { job: JobView; route: string; everyMs: number }) {
  const [listed, setListed] = useState(false);
  const chunks = useLoaded(
    job.status,
    (signal) => getMany<ChunkView>(`${route}/chunks`, { reducers: true }, { wanted: MAX_DRAWN, signal }),
    everyMs,
  );
  const again = chunks.data?.items.filter(({ attempts }) => attempts > 1) ?? [];
  const notes = [
    job.round > 1 && plural(job.round, "round"),
    again.length > 0 && `${count(again.length)} ran again`,
    chunks.data?.nextCursor && `the first ${count(MAX_DRAWN)} steps`,
  ];
  return (
    <Card title="Timeline" tools={<span class="muted">{notes.filter(Boolean).join(" · ")}</span>}>
      <Loaded live={chunks}>
        {({ items }) => (
          <>
            <Timeline chunks={items} />
            <details onToggle={(event) => setListed(event.currentTarget.open)}>
              <summary>
                {items.length > MAX_LISTED
                  ? `List ${MAX_LISTED} steps, troubled ones first`
                  : "List the steps"}
              </summary>
              {listed && <Table columns={COLUMNS} rows={worthListing(items)} keyOf={nameOf} />}
            </details>
          </>
        )}
      </Loaded>
    </Card>
  );
}

function worthListing(chunks: ChunkView[]): ChunkView[] {
  if (chunks.length <= MAX_LISTED) return chunks;
  const trouble = ({ attempts, error }: ChunkView): number => Number(attempts > 1 || error !== undefined);
  return chunks.toSorted((a, b) => trouble(b) - trouble(a)).slice(0, MAX_LISTED);
}
