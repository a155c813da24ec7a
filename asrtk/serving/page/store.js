// The browser's own storage, in which results outlive the tab. Each call fails if that is full or turned off.
const VERSION = 1;
const opened = new Promise((resolve, reject) => {
  const request = indexedDB.open("asrtk", VERSION);
  request.onupgradeneeded = () => {
    for (const name of ["jobs", "sounds", "pieces"]) request.result.createObjectStore(name);
  };
  request.onsuccess = () => resolve(request.result);
  request.onerror = () => reject(request.error);
});

async function transact(name, mode, act) {
  const transaction = (await opened).transaction(name, mode);
  const request = act(transaction.objectStore(name));
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve(request.result);
    transaction.onabort = () => reject(transaction.error);
  });
}

export const put = (name, key, value) => transact(name, "readwrite", (store) => store.put(value, key));
export const remove = (name, key) => transact(name, "readwrite", (store) => store.delete(key));
export const get = (name, key) => transact(name, "readonly", (store) => store.get(key));
export const all = (name, keys) => transact(name, "readonly", (store) => store.getAll(keys));

// A dictation's sound is stored as it comes, under the keys [id, 0], [id, 1] and so on.
export const piecesOf = (id) => IDBKeyRange.bound([id, 0], [id, Infinity]);

let made = 0;

// Ids sort by age.
export const newId = () => `${Date.now()}-${String(made++).padStart(6, "0")}-${Math.random().toString(36).slice(2)}`;
