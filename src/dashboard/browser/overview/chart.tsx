import { useEffect, useRef, useState } from "preact/hooks";
import uPlot from "uplot";
import type { Point } from "../contract.js";
import { clock } from "../format.js";
import { useStore } from "../store.js";
import { theme } from "../theme.js";

export interface Line {
  field: Exclude<keyof Point, "at">;
  label: string;
  /** A colour of the style sheet. */
  colour: string;
}

export interface ChartSpec {
  title: string;
  lines: Line[];
  format(value: number): string;
  /** Its samples come only with work, so the figure shown is the last that there is. */
  sparse?: boolean;
}

const HEIGHT = 112;

/** Lines over time, under their latest values, or those at the pointer. */
export function Chart({ spec, points }: { spec: ChartSpec; points: Point[] }) {
  const { title, lines, format, sparse } = spec;
  const box = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const [pointed, setPointed] = useState<number | null>(null);
  const themeName = useStore(theme);

  useEffect(() => {
    const element = box.current as HTMLElement;
    const made = new uPlot(optionsFor(spec, element, setPointed), [[], ...lines.map(() => [])], element);
    const resizing = new ResizeObserver(() => made.setSize({ width: element.clientWidth, height: HEIGHT }));
    resizing.observe(element);
    plot.current = made;
    return () => {
      resizing.disconnect();
      made.destroy();
    };
  }, [spec, themeName]);

  useEffect(() => {
    const times = points.map(({ at }) => Date.parse(at));
    plot.current?.setData([
      times,
      ...lines.toReversed().map(({ field }) => points.map((point) => point[field])),
    ]);
  }, [points, themeName]);

  const atPointer = pointed === null ? undefined : points[pointed];
  function figure({ field }: Line): string {
    const latest = (sparse ? points : points.slice(-2)).findLast((point) => point[field] !== null);
    const value = (atPointer ?? latest)?.[field] ?? null;
    return value === null ? "–" : format(value);
  }
  return (
    <figure class="chart" aria-label={title}>
      <figcaption>
        {title}
        <span class="muted">{atPointer && clock(atPointer.at)}</span>
      </figcaption>
      <dl>
        {lines.map((line) => (
          <div key={line.field}>
            <dt class="swatch" style={{ "--hue": `var(${line.colour})` }}>
              {line.label}
            </dt>
            <dd>{figure(line)}</dd>
          </div>
        ))}
      </dl>
      <div ref={box} class="plot" />
    </figure>
  );
}

function optionsFor(
  { lines, format, sparse }: ChartSpec,
  element: HTMLElement,
  onPoint: (index: number | null) => void,
): uPlot.Options {
  // A canvas cannot read variables, and `light-dark()` only resolves on a real property.
  function resolve(variable: string): string {
    element.style.color = `var(${variable})`;
    return getComputedStyle(element).color;
  }
  const axis = {
    stroke: resolve("--muted"),
    font: `11px ${getComputedStyle(element).fontFamily}`,
    ticks: { show: false },
  };
  const series = lines.map(({ colour }, position): uPlot.Series => {
    const stroke = resolve(colour);
    const fill = position === 0 && !sparse ? stroke.replace(")", ", 0.1)") : undefined;
    return { stroke, fill, width: 1.5, points: { show: false, size: 4, fill: stroke, filter: loneSamples } };
  });
  return {
    width: element.clientWidth,
    height: HEIGHT,
    ms: 1,
    padding: [8, 4, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false }, sync: { key: "overview" } },
    scales: { y: { range: (_plot, _min, max) => [0, max ? max * 1.1 : 1] } },
    axes: [
      {
        ...axis,
        size: 22,
        space: 60,
        grid: { show: false },
        incrs: [1, 2, 5, 10, 15, 30, 120, 240, 360, 720].map((minutes) => minutes * 60_000),
        values: (_plot, times) => times.map((time) => clock(time, false)),
      },
      {
        ...axis,
        size: sparse ? 50 : 42,
        space: 22,
        grid: { stroke: resolve("--line"), width: 1 },
        values: (_plot, values) => values.map(format),
      },
    ],
    // Reversed, as the data is, so that the first line is drawn on top.
    series: [{}, ...series.reverse()],
    hooks: { setCursor: [({ cursor }) => onPoint(cursor.idx ?? null)] },
  };
}

/** A sample with a gap on both sides has no line, so it gets a dot. */
function loneSamples({ data }: uPlot, series: number): number[] {
  const values = data[series] as (number | null)[];
  const has = (index: number): boolean => typeof values[index] === "number";
  return [...values.keys()].filter((index) => has(index) && !has(index - 1) && !has(index + 1));
}
