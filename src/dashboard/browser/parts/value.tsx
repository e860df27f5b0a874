import { bytes, pretty } from "../format.js";

/** Enough to recognise a value by, and little enough to lay out at once. */
export const PREVIEW_LENGTH = 4000;

/** Shows a JSON value, or the start of a long one with a way to get the rest. */
export function Value({ value, name }: { value: unknown; name: string }) {
  const json = JSON.stringify(value ?? null);
  if (json.length <= PREVIEW_LENGTH) return <Text text={pretty(value ?? null)} />;
  const file = new Blob([json], { type: "application/json" });
  function download(): void {
    const href = URL.createObjectURL(file);
    Object.assign(document.createElement("a"), { href, download: `${name}.json` }).click();
    URL.revokeObjectURL(href);
  }
  return (
    <>
      <Text text={`${json.slice(0, PREVIEW_LENGTH)}…`} />
      <p class="footnote">
        The start of {bytes(file.size)}.{" "}
        <button type="button" onClick={download}>
          Download
        </button>
      </p>
    </>
  );
}

export function Text({ text }: { text: string }) {
  // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard has to reach what scrolls
  return <pre tabIndex={0}>{text}</pre>;
}
