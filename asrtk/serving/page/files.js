// Sends the recordings one at a time, and shows how far each is.
import { showResult } from "./reading.js";

const LOST = "The connection was lost, or the server refused a file of this size.";
let last = Promise.resolve();
let unfinished = 0;

window.onbeforeunload = (event) => void (unfinished && event.preventDefault());

export function enqueue(recording, transcript, speakers) {
  const card = document.getElementById("job").content.firstElementChild.cloneNode(true);
  const part = (selector) => card.querySelector(selector);
  part("bdi").textContent = recording.name + (transcript ? ` + ${transcript.name}` : "");
  document.getElementById("jobs").append(card);

  const form = new FormData();
  form.append("name", recording.name);
  form.append("speakers", speakers);
  if (transcript) form.append("transcript", transcript);
  form.append("file", recording);

  function report(text, share) {
    part(".state").textContent = text;
    if (share === undefined) part("progress").removeAttribute("value");
    else part("progress").value = share;
  }

  function setBusy(isBusy, outcome = "") {
    unfinished += isBusy ? 1 : -1;
    for (const selector of ["progress", ".state", ".cancel"]) part(selector).hidden = !isBusy;
    part(".retry").hidden = isBusy;
    part(".outcome").textContent = outcome;
  }

  function start() {
    const stop = new AbortController();
    setBusy(true);
    report("Waiting.");
    part(".cancel").onclick = () => {
      stop.abort();
      setBusy(false, "Cancelled.");
      part(".retry").focus();
    };
    last = last.then(async () => {
      try {
        const result = await send(form, report, stop.signal);
        setBusy(false, result.phrases.length ? "Done." : "No speech was found.");
        part(".controls").hidden = true;
        showResult(part(".result"), result, recording);
      } catch (error) {
        if (!stop.signal.aborted) setBusy(false, error.message);
      }
    });
  }

  part(".retry").onclick = start;
  start();
}

// Only XMLHttpRequest tells how much has been uploaded.
function send(form, report, signal) {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const request = new XMLHttpRequest();
    const newest = (text) => JSON.parse(text.slice(text.lastIndexOf("\n", text.length - 2) + 1));
    signal.onabort = () => request.abort();
    request.open("POST", `v1/drafts${location.search}`);
    request.upload.onprogress = ({ loaded, total }) => report("Sending.", loaded / total);
    request.onprogress = () => {
      const text = request.responseText;
      const message = text.endsWith("\n") && request.status === 200 ? newest(text) : {};
      if ("done" in message) report(`Recognising.${timeLeft(message.seconds_left)}`, message.done || undefined);
    };
    request.onerror = request.onabort = () => reject(new Error(LOST));
    request.onload = () => {
      try {
        const message = newest(request.responseText);
        const advice = request.status === 401 ? " Add ?token=... to this page's address." : "";
        if (message.phrases) resolve(message);
        else reject(new Error(message.error.message + advice));
      } catch {
        reject(new Error(LOST));
      }
    };
    request.send(form);
  });
}

function timeLeft(seconds) {
  if (seconds === null) return "";
  return seconds < 90 ? ` About ${seconds} s left.` : ` About ${Math.round(seconds / 60)} minutes left.`;
}
