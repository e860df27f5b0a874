/** A gauge at one scrape, or a counter if its name ends in `_total`. No label holds a key, an id or a path. */
export interface Reading {
  name: string;
  help: string;
  samples: [labels: Record<string, string>, value: number][];
}

export function reading(name: string, help: string, value: number): Reading {
  return { name, help, samples: [[{}, value]] };
}

/** A reading with one sample for each value of `label`. */
export function readingBy(label: string, name: string, help: string, values: [string, number][]): Reading {
  return { name, help, samples: values.map(([text, value]) => [{ [label]: text }, value]) };
}
