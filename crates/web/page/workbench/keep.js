// Keeps the workbench in the browser over a reload. A long ciphertext outgrows local storage.

const STORE = "workbench";

/** @template T @param {IDBRequest<T>} request @returns {Promise<T>} */
const done = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

/** @type {IDBDatabase | null} */
let database = null;

/** What was kept: nothing, where the browser has no storage to give. */
export async function recall() {
  try {
    const opening = indexedDB.open("station");
    opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
    database = await done(opening);
    const store = database.transaction(STORE).objectStore(STORE);
    const [names, values] = await Promise.all([done(store.getAllKeys()), done(store.getAll())]);
    return Object.fromEntries(names.map((name, at) => [name, values[at]]));
  } catch {
    return {};
  }
}

/** @param {object} fields */
export function keep(fields) {
  const transaction = database?.transaction(STORE, "readwrite");
  for (const [name, value] of Object.entries(fields)) transaction?.objectStore(STORE).put(value, name);
  // Without this, a reload just after a keystroke would abort it.
  transaction?.commit();
}
