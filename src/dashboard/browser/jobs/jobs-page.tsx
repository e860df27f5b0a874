import { getMany } from "../api.js";
import type { JobStatus, JobView } from "../contract.js";
import { brief, bytes } from "../format.js";
import { useLoaded, useTypes } from "../live.js";
import { Link, usePlace } from "../navigation.js";
import { Chip, Filter, NoMatch, Search } from "../parts/filters.js";
import { JobLink, Status, When } from "../parts/labels.js";
import { Empty, Heading, Loaded } from "../parts/layout.js";
import { type Column, PAGE_SIZE, Pager, Table } from "../parts/table.js";
import { withQuery } from "../paths.js";
import { Progress, Took } from "./progress.js";

const STATUSES: JobStatus[] = ["queued", "running", "completed", "failed", "cancelled"];

const COLUMNS: Column<JobView>[] = [
  { name: "Job", class: "capped", cell: ({ id }) => <JobLink id={id} /> },
  { name: "Type", class: "capped", cell: ({ type }) => type },
  { name: "Status", cell: ({ status }) => <Status of={status} /> },
  {
    name: "Input",
    class: "fill extra",
    cell: ({ input, inputBytes, error }) => (
      <>
        <code class="muted">{input === undefined && inputBytes > 0 ? bytes(inputBytes) : brief(input)}</code>
        {error && <span class="reason">{error.message.slice(0, 200)}</span>}
      </>
    ),
  },
  { name: "Chunks", class: "extra", cell: (job) => <Progress job={job} /> },
  { name: "Took", class: "end extra", cell: (job) => <Took {...job} /> },
  { name: "Created", class: "end muted", cell: ({ createdAt }) => <When at={createdAt} /> },
];

export function JobsPage() {
  const { q, type, status, key, cursor } = usePlace().query;
  const query = { q, type, status, key, cursor };
  const types = useTypes("job").data ?? [];
  // A search reads a bounded number of jobs for each request, so one page can take several.
  const jobs = useLoaded(JSON.stringify(query), (signal) =>
    getMany<JobView>("v1/jobs", query, { wanted: PAGE_SIZE, signal }),
  );

  function whyNone(more: boolean) {
    if (more) return <Empty title="No match so far">The next page searches older jobs.</Empty>;
    if (Object.values(query).some(Boolean)) return <NoMatch />;
    return (
      <Empty title="No jobs yet">
        <Link to="new-job">Submit one</Link>, or send it to <code>POST /v1/jobs</code>.
      </Empty>
    );
  }
  return (
    <>
      <Heading title="Jobs">
        <Link class="button primary" to={withQuery("new-job", { type })}>
          New job
        </Link>
      </Heading>
      <search class="filters">
        <Search label="Search ids and inputs" />
        <Filter name="type" options={types.map(({ name }) => name)} />
        <Filter name="status" options={STATUSES} />
        <Chip name="key" />
      </search>
      <div class="card">
        <Loaded live={jobs}>
          {({ items, nextCursor }) => (
            <>
              {items.length > 0 ? (
                <Table columns={COLUMNS} rows={items} keyOf={({ id }) => id} />
              ) : (
                whyNone(nextCursor !== null)
              )}
              <Pager nextCursor={nextCursor} />
            </>
          )}
        </Loaded>
      </div>
    </>
  );
}
