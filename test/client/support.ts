export async function all(items) {
  const list = [];
  for await (const item of items) list.push(item);
  return list;
}

/** What `promise` rejects with. */
export function failure(promise) {
  return promise.then(
    (value) => Promise.reject(new Error(`Expected a failure, but got ${JSON.stringify(value)}`)),
    (error) => error,
  );
}
