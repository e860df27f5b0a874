import { useId, useState } from "preact/hooks";
import { Segments } from "../parts/filters.js";
import { Notice } from "../parts/layout.js";
import { type Draft, draftOf, type Field, jsonDraft, readDraft } from "./draft.js";

interface InputProps {
  label: string;
  value: string;
  onChange(value: string): void;
  hint?: string;
  placeholder?: string;
  required?: boolean;
  /** Makes it a text area. */
  rows?: number;
  /** Makes it a menu. */
  choices?: readonly string[];
  choiceLabel?(choice: string): string;
}

export function Input({
  label,
  value,
  onChange,
  hint,
  placeholder,
  required,
  rows,
  choices,
  choiceLabel = String,
}: InputProps) {
  const id = useId();
  const onInput = (event: Event): void => onChange((event.target as HTMLInputElement).value);
  const shared = { id, value, required, onInput, "aria-describedby": hint ? `${id}-hint` : undefined };
  const typed = {
    ...shared,
    placeholder,
    spellcheck: false,
    autocomplete: "off",
    autocapitalize: "off" as const,
  };
  return (
    <div class={rows ? "field wide" : "field"}>
      <label for={id}>{label}</label>
      {choices ? (
        <select {...shared}>
          {choices.map((choice) => (
            <option key={choice} value={choice}>
              {choiceLabel(choice)}
            </option>
          ))}
        </select>
      ) : rows ? (
        <textarea {...typed} rows={rows} />
      ) : (
        <input {...typed} type="text" />
      )}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

interface EditorProps {
  title: string;
  fields: Field[] | undefined;
  draft: Draft;
  onChange(draft: Draft): void;
}

/** Edits a value through the fields of its schema, or as JSON. */
export function ValueEditor({ title, fields, draft, onChange }: EditorProps) {
  const [error, setError] = useState<string>();
  function switchTo(mode: string): void {
    try {
      const value = readDraft(fields, draft, title);
      const next = mode === "json" ? jsonDraft(value) : draftOf(fields, value);
      setError(
        mode === "fields" && "json" in next
          ? "The fields cannot hold this value, so it stays JSON."
          : undefined,
      );
      onChange(next);
    } catch (cause) {
      setError((cause as Error).message);
    }
  }
  return (
    <fieldset class="fields" aria-label={title}>
      <div class="legend">
        <h3>{title}</h3>
        {fields && (
          <Segments
            label="Edit as"
            options={{ fields: "Fields", json: "JSON" }}
            value={"json" in draft ? "json" : "fields"}
            onChange={switchTo}
          />
        )}
      </div>
      {"json" in draft ? (
        <Input
          label="JSON"
          hint="Leave it empty to send nothing."
          rows={4}
          value={draft.json}
          onChange={(json) => onChange({ json })}
        />
      ) : (
        fields?.map(({ name, kind, choices, ...described }) => (
          <Input
            key={name}
            label={name}
            {...described}
            rows={kind === "json" && !choices ? 3 : undefined}
            choices={choices && ["", ...choices]}
            choiceLabel={(json) =>
              json
                ? String(JSON.parse(json))
                : described.placeholder
                  ? `Default: ${described.placeholder}`
                  : ""
            }
            value={draft.texts.get(name) ?? ""}
            onChange={(text) => onChange({ texts: new Map(draft.texts).set(name, text) })}
          />
        ))
      )}
      {error && <Notice>{error}</Notice>}
    </fieldset>
  );
}
