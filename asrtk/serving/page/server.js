// Requests to the server, and what to say when one fails.
import { byId } from "./dom.js";

export const SILENCE_MS = 20_000; // after which the server is taken to hang
const STEPS = {
  token: "Type the token at the top of the page, and try again.",
  down: "Start it again, or ask whoever runs it. Then try again.",
  hung: "Try again in a while. If it stays so, the server must be started again.",
  lost: "Check the network, and try again.",
  busy: "",
  crash: "Try again, or tell whoever runs it.",
  storage: "Ask whoever runs it to free some space on its disk. Then try again.",
  size: "Save the recording as FLAC or MP3, or cut it into parts, and add it again.",
  changed: "Add it again.",
  encoding: "Choose the script that it was saved in, and try again.",
  tier: "Choose one, and try again.",
  mismatch: "Check that the two belong together, and are in this model's language.",
  index: "Add its recording again.",
};

export class Failure extends Error {
  constructor(message, code, choices = []) {
    super(`${message} ${STEPS[code] ?? ""}`.trim());
    Object.assign(this, { code, choices });
    if (code === "token") byId("access").hidden = false;
  }
}

export const hung = () => new Failure("The server has stopped answering.", "hung");

byId("token").value = new URLSearchParams(location.search).get("token") ?? "";

export function address(path) {
  const url = new URL(path, location.href);
  url.search = new URLSearchParams({ token: byId("token").value.trim() });
  return url;
}

// `message` is the server's, or nothing if a proxy answered in its place.
function refusal(status, message) {
  const { error } = message ?? {};
  if (error) return new Failure(error.message, error.code, error.choices);
  if (status === 413) return new Failure("A proxy before the server refuses a file of this size.", "size");
  return new Failure(`The server cannot be reached (status ${status}).`, "down");
}

export async function ask(path, body) {
  let response;
  try {
    response = await fetch(address(path), { method: "POST", body, signal: AbortSignal.timeout(SILENCE_MS) });
  } catch (error) {
    throw error.name === "TimeoutError" ? hung() : new Failure("The server cannot be reached.", "down");
  }
  const message = await response.json().catch(() => null);
  if (!response.ok || !message) throw refusal(response.status, message);
  return message;
}

// A browser does not say why a connection ended, so the server is asked whether it is there.
export async function whyLost() {
  return ask("v1/status").then(() => new Failure("The connection was lost.", "lost"), (failure) => failure);
}

export async function requireReadable(file) {
  await file.slice(0, 1).arrayBuffer().catch(() => {
    throw new Failure("The file has been changed, moved or deleted since you added it.", "changed");
  });
}

// Only XMLHttpRequest tells how much has been uploaded. It gives null if the connection ends without a result.
export function upload(form, report, signal) {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const request = new XMLHttpRequest();
    let timer;

    function newest() {
      const text = request.responseText;
      try {
        return JSON.parse(text.slice(text.lastIndexOf("\n", text.length - 2) + 1));
      } catch {
        return null; // it has not arrived whole
      }
    }

    function expectMore() {
      clearTimeout(timer);
      timer = setTimeout(() => {
        reject(hung());
        request.abort();
      }, SILENCE_MS);
    }

    signal.onabort = () => request.abort();
    request.open("POST", address("v1/drafts"));
    request.upload.onprogress = ({ loaded, total }) => {
      expectMore();
      report({ sent: loaded / total });
    };
    request.onprogress = () => {
      expectMore();
      const message = request.responseText.endsWith("\n") ? newest() : null;
      if (message && "done" in message) report(message);
    };
    request.onloadend = () => {
      clearTimeout(timer);
      const message = newest();
      if (message?.error || request.status >= 400) reject(refusal(request.status, message));
      else resolve(message?.phrases ? message : null);
    };
    expectMore();
    request.send(form);
  });
}
