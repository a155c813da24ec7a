// Dictation. The sound is stored as it comes, and at the end it becomes a job, as a recording would.
import { byId, element, tell } from "./dom.js";
import { Job } from "./jobs.js";
import { Failure, SILENCE_MS, address, ask, hung, whyLost } from "./server.js";
import * as store from "./store.js";
import { littleEndian } from "./zip.js";

const [toggle, level, status, text, partial] = ["toggle", "level", "status", "text", "partial"].map(byId);
// The model was trained on unprocessed recordings.
const RAW_AUDIO = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
const NO_SOUND_MS = 5000;
const MICROPHONE_FAULTS = {
  NotAllowedError: "This page may not use the microphone. Allow it beside the browser's address bar, and press Start.",
  NotFoundError: "There is no microphone. Plug one in, and press Start.",
  NotReadableError: "The microphone is busy. Close the program that uses it, and press Start.",
};
let onToggle = start;

function setState(label, action, message, isError = false) {
  onToggle = action;
  toggle.textContent = label;
  toggle.ariaDisabled = String(!action); // a disabled button would lose the keyboard's focus
  tell(status, message, isError);
}

function show(reply) {
  const box = byId("dictated");
  const isAtEnd = box.scrollHeight - box.scrollTop - box.clientHeight < 40;
  partial.textContent = reply.partial ?? "";
  if (reply.text) text.append(element("p", { dir: "auto", textContent: reply.text }));
  if (isAtEnd) box.scrollTop = box.scrollHeight;
}

function wav(pieces, rate) {
  const size = pieces.reduce((sum, piece) => sum + piece.byteLength, 0);
  const format = littleEndian([4, 16], [2, 1], [2, 1], [4, rate], [4, 2 * rate], [2, 2], [2, 16]);
  const head = ["RIFF", littleEndian([4, 36 + size]), "WAVEfmt ", format, "data", littleEndian([4, size])];
  return new Blob([...head, ...pieces], { type: "audio/wav" });
}

// The lock is held for as long as the tab is open. Gives false if another tab has it.
function claim(record) {
  return new Promise((resolve) => {
    const hold = () => new Promise(() => resolve(true));
    navigator.locks.request(record.id, { signal: AbortSignal.timeout(2000) }, hold).catch(() => resolve(false));
  });
}

// For one that had no result when its tab was closed.
export async function recoverDictation(record) {
  if (!(await claim(record))) return;
  const pieces = await store.all("pieces", store.piecesOf(record.id));
  new Job(record, wav(pieces, record.rate)).settle("This dictation has no result yet. Its sound is kept.");
}

function newRecord(rate) {
  const local = new Date(Date.now() - 60_000 * new Date().getTimezoneOffset());
  const time = local.toISOString().slice(0, 19).replace("T", " ").replaceAll(":", "-");
  return { id: store.newId(), path: `dictation ${time}.wav`, rate, liveText: "" };
}

async function dictate(microphone) {
  const context = new AudioContext();
  await context.audioWorklet.addModule("capture.js").catch(async () => {
    context.close();
    throw await whyLost();
  });
  const capture = new AudioWorkletNode(context, "capture", { channelCount: 1, channelCountMode: "explicit" });
  const record = newRecord(context.sampleRate);
  const socket = new WebSocket(address(".").href.replace("http", "ws"));
  const pieces = [];
  const warnOfUnload = (event) => event.preventDefault();
  let isUnkept = false;
  let answeredAt = performance.now();
  let heardAt = answeredAt;
  const keep = (...where) => store.put(...where).catch(() => (isUnkept = true));
  claim(record);

  const ended = new Promise((resolve) => {
    const unplugged = new Error("The microphone has been unplugged, or has stopped.");
    const watch = setInterval(() => {
      if (context.state === "closed") clearInterval(watch);
      else if (performance.now() - answeredAt > SILENCE_MS) resolve(hung());
      else if (pieces.length && performance.now() - heardAt > NO_SOUND_MS) resolve(unplugged);
    }, 1000);
    microphone.getTracks()[0].onended = () => resolve(unplugged);
    socket.onclose = ({ code, reason }) => {
      resolve(reason && code !== 1001 ? new Failure(reason, code === 1013 ? "busy" : "crash") : whyLost());
    };
    socket.onopen = () => {
      socket.send(JSON.stringify({ config: { sample_rate: context.sampleRate } }));
      context.createMediaStreamSource(microphone).connect(capture).connect(context.destination);
      addEventListener("beforeunload", warnOfUnload);
      setState("Stop", () => resolve(null), "Listening.");
    };
  });
  capture.port.onmessage = ({ data }) => {
    heardAt = performance.now();
    if (!pieces.length) keep("jobs", record.id, record);
    keep("pieces", [record.id, pieces.length], data);
    pieces.push(data);
    if (socket.readyState === WebSocket.OPEN) socket.send(data);
    level.value = Math.sqrt(data.reduce((peak, sample) => Math.max(peak, sample), 0) / 32767);
  };
  socket.onmessage = ({ data }) => {
    answeredAt = performance.now();
    const before = record.liveText;
    show(JSON.parse(data));
    record.liveText = [...text.children, partial].map((line) => line.textContent).join("\n").trim();
    if (record.liveText !== before) keep("jobs", record.id, record);
  };

  const failure = await ended;
  capture.port.onmessage = socket.onmessage = socket.onclose = null;
  socket.close();
  context.close();
  removeEventListener("beforeunload", warnOfUnload);
  text.replaceChildren();
  partial.textContent = "";
  if (pieces.length) {
    const job = new Job(record, wav(pieces, record.rate));
    job.isUnkept = isUnkept;
    if (failure instanceof Failure) job.settle(failure.message, true);
    else job.start();
  }
  const place = pieces.length ? " What you said is at the end of the results." : "";
  setState("Start", start, `${failure?.message ?? "Stopped."}${place}`, Boolean(failure));
}

async function start() {
  if (!navigator.mediaDevices) {
    return setState("Start", start, "Browsers give the microphone only to pages on localhost or https.", true);
  }
  setState("Start", null, "Starting.");
  let microphone;
  try {
    await ask("v1/status");
    microphone = await navigator.mediaDevices.getUserMedia({ audio: RAW_AUDIO });
    await dictate(microphone);
  } catch (error) {
    setState("Start", start, MICROPHONE_FAULTS[error.name] ?? error.message, true);
  } finally {
    microphone?.getTracks().forEach((track) => track.stop());
    level.value = 0;
  }
}

toggle.onclick = () => onToggle?.();
