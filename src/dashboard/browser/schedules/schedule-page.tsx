import { useState } from "preact/hooks";
import { type ApiError, get, send } from "../api.js";
import type { ScheduleView, TypeView } from "../contract.js";
import { readNumber } from "../forms/draft.js";
import { Input } from "../forms/fields.js";
import { useJobFields, WithJobTypes } from "../forms/job-fields.js";
import { useLive } from "../live.js";
import { Link, navigate } from "../navigation.js";
import { Form } from "../parts/actions.js";
import { Segments } from "../parts/filters.js";
import { When } from "../parts/labels.js";
import { Heading, Loaded } from "../parts/layout.js";
import { path } from "../paths.js";

const ABOVE = <Link to="schedules">Schedules</Link>;

export function NewSchedulePage() {
  return (
    <>
      <Heading title="New schedule" above={ABOVE} />
      <div class="card narrow">
        <WithJobTypes>{(types) => <ScheduleForm types={types} />}</WithJobTypes>
      </div>
    </>
  );
}

export function EditSchedulePage({ name }: { name: string }) {
  const live = useLive<ScheduleView>(path`v1/schedules/${name}`);
  return (
    <>
      <Heading
        title={name}
        above={ABOVE}
        beside={
          live.data && (
            <span class="muted">
              next <When at={live.data.nextAt} />
            </span>
          )
        }
      />
      <div class="card narrow">
        <Loaded live={live}>
          {(known) => <WithJobTypes>{(types) => <ScheduleForm types={types} known={known} />}</WithJobTypes>}
        </Loaded>
      </div>
    </>
  );
}

function ScheduleForm({ types, known }: { types: TypeView[]; known?: ScheduleView }) {
  const job = useJobFields(types, known?.job ?? {}, { withId: false });
  const [texts, setTexts] = useState({
    name: known?.name ?? "",
    timing: known?.everyMs ? "interval" : "cron",
    cron: known?.cron ?? "",
    timezone: known?.timezone ?? "",
    everyMs: String(known?.everyMs ?? ""),
  });
  const bind = (field: keyof typeof texts) => ({
    value: texts[field],
    onChange: (text: string) => setTexts({ ...texts, [field]: text }),
  });

  async function save(): Promise<void> {
    const { name, timing, cron, timezone, everyMs } = texts;
    if (!known) await checkIsFree(name);
    const when =
      timing === "cron" ? { cron, timezone: timezone || undefined } : { everyMs: readNumber(everyMs) };
    await send("PUT", path`v1/schedules/${name}`, { ...when, job: job.read() });
    navigate("schedules");
  }
  return (
    <Form label="Save" action={save}>
      {!known && (
        <div class="fields">
          <Input label="Name" required {...bind("name")} />
        </div>
      )}
      <div class="fields">
        <div class="legend">
          <h3>When</h3>
          <Segments label="Timing" options={{ cron: "Cron", interval: "Interval" }} {...bind("timing")} />
        </div>
        {texts.timing === "cron" ? (
          <>
            <Input
              label="Pattern"
              hint="Such as 0 3 * * * for every day at 03:00."
              required
              {...bind("cron")}
            />
            <Input label="Time zone" placeholder="UTC" hint="Such as Europe/Paris." {...bind("timezone")} />
          </>
        ) : (
          <Input label="Every" hint="Milliseconds between jobs." required {...bind("everyMs")} />
        )}
      </div>
      {job.fields}
    </Form>
  );
}

/** The API would replace a schedule of the same name without a word. */
async function checkIsFree(name: string): Promise<void> {
  if (name === "") throw new Error("Give the schedule a name.");
  const taken = await get(path`v1/schedules/${name}`).catch((error: ApiError) => {
    if (error.status !== 404) throw error;
  });
  if (taken) throw new Error(`There is a schedule named "${name}". Choose another name, or edit that one.`);
}
