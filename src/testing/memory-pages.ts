import { blobsIn, type Packed } from "../jobs/values/packing.js";
import { type BlobWriter, type Pages, PagesGoneError } from "../jobs/values/pages.js";

/** A job's pages in this process. They go when they would in Redis, so a reference that is kept too long fails. */
export class MemoryPages implements Pages {
  private readonly blobs = new Map<string, Buffer[]>();
  private made = 0;

  newBlob(): BlobWriter {
    const blob = `${this.made++}`;
    const pages: Buffer[] = [];
    const write = async (page: number, bytes: Buffer): Promise<void> => {
      pages[page] = bytes;
      this.blobs.set(blob, pages);
    };
    return { blob, write };
  }

  async read(blob: string, page: number, start: number, end: number): Promise<Buffer> {
    const bytes = this.blobs.get(blob)?.[page];
    if (!bytes) throw new PagesGoneError();
    return Buffer.from(bytes.subarray(start, end));
  }

  keepOnly(values: readonly Packed[]): void {
    const needed = new Set(values.flatMap(blobsIn));
    for (const blob of this.blobs.keys()) if (!needed.has(blob)) this.blobs.delete(blob);
  }
}
