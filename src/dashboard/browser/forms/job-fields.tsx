import type { ComponentChild } from "preact";
import { useState } from "preact/hooks";
import type { ScheduleView, TypeView } from "../contract.js";
import { useTypes } from "../live.js";
import { Empty, Loaded, Notice } from "../parts/layout.js";
import { draftOf, fieldsOf, readDraft, readNumber } from "./draft.js";
import { Input, ValueEditor } from "./fields.js";

type JobRequest = ScheduleView["job"] & { id?: string };

const OPTIONS = {
  id: ["Id", "The same id never makes a second job."],
  key: ["Key", "Jobs with the same key run one at a time."],
  chunks: ["Chunks", "How many to split it into."],
  priority: ["Priority", "Lower runs sooner. The default is 0."],
  attempts: ["Attempts", "For each chunk."],
  delayMs: ["Delay", "Milliseconds before it may start."],
  deadlineMs: ["Deadline", "Milliseconds after which it fails."],
} as const;

type Option = keyof typeof OPTIONS;

/** Waits for the job types, of which a form needs at least one. */
export function WithJobTypes({ children }: { children(types: TypeView[]): ComponentChild }) {
  return (
    <Loaded live={useTypes("job")}>
      {(types) =>
        types.length > 0 ? (
          children(types)
        ) : (
          <Empty title="No job types yet">
            Workers publish them. Start one with <code>tutti worker</code>.
          </Empty>
        )
      }
    </Loaded>
  );
}

/** The fields that describe a job, for submitting or scheduling it, and the function that reads them. */
export function useJobFields(
  types: TypeView[],
  initial: Partial<JobRequest>,
  { withId }: { withId: boolean },
) {
  const fieldsFor = (name: string) => fieldsOf(types.find((each) => each.name === name)?.input);
  const [name, setName] = useState(initial.type ?? (types[0] as TypeView).name);
  const [draft, setDraft] = useState(() => draftOf(fieldsFor(name), initial.input));
  const [texts, setTexts] = useState<Partial<Record<Option, string>>>({});
  const type = types.find((each) => each.name === name);
  const options = (Object.keys(OPTIONS) as Option[]).filter(
    (option) => (option !== "id" || withId) && (option !== "chunks" || type?.split),
  );
  const textOf = (option: Option): string => texts[option] ?? String(initial[option] ?? "");

  function read(): unknown {
    const given = options.map((option) => [
      option,
      option === "id" || option === "key" ? textOf(option) || undefined : readNumber(textOf(option)),
    ]);
    return {
      type: name,
      input: readDraft(fieldsFor(name), draft, "The input"),
      ...Object.fromEntries(given),
    };
  }

  function chooseType(chosen: string): void {
    setName(chosen);
    setDraft(draftOf(fieldsFor(chosen)));
  }

  const fields = (
    <>
      <div class="fields">
        <Input
          label="Job type"
          choices={[...new Set([...types.map((each) => each.name), name])]}
          value={name}
          onChange={chooseType}
        />
      </div>
      {!type?.nodes.length && (
        <Notice tone="wait">No live worker has this type. Its jobs will wait for one.</Notice>
      )}
      <ValueEditor key={name} title="Input" fields={fieldsFor(name)} draft={draft} onChange={setDraft} />
      <details open={options.some((option) => initial[option] !== undefined)}>
        <summary>Options</summary>
        <div class="fields">
          {options.map((option) => (
            <Input
              key={option}
              label={OPTIONS[option][0]}
              hint={OPTIONS[option][1]}
              value={textOf(option)}
              onChange={(text) => setTexts({ ...texts, [option]: text })}
            />
          ))}
        </div>
      </details>
    </>
  );
  return { fields, read };
}
