// A job is a recording, perhaps with a transcript, on its way to a result. They are sent one at a time.
import { byId, downloadLink, element, isolated, tell } from "./dom.js";
import { showResult } from "./reading.js";
import { Failure, ask, requireReadable, upload, whyLost } from "./server.js";
import * as store from "./store.js";

const ENCODINGS = {
  "windows-1252": "Western European", "windows-1250": "Central European", "windows-1251": "Cyrillic",
  "windows-1253": "Greek", "windows-1254": "Turkish", "windows-1255": "Hebrew", "windows-1256": "Arabic",
  "windows-1258": "Vietnamese", "windows-874": "Thai", "macintosh": "Western European, from an old Mac",
  "gb18030": "Chinese, simplified", "big5": "Chinese, traditional", "shift_jis": "Japanese", "euc-kr": "Korean",
};

export const jobs = new Set();
let last = Promise.resolve();

window.addEventListener("beforeunload", (event) => {
  if ([...jobs].some((job) => job.stop || job.isUnkept)) event.preventDefault();
});

export class Job {
  stop = null; // cancels it, while it waits or runs
  isUnkept = false; // whether it has something that a reload would lose
  play = null; // plays a stretch, once it has a result
  choice = {}; // the tier or the encoding of the transcript

  // The record is what is stored: {id, path, transcript, result}, and for a dictation {rate, liveText}.
  constructor(record, sound) {
    Object.assign(this, { record, sound });
    this.card = byId("job").content.firstElementChild.cloneNode(true);
    this.part("h3 bdi").textContent = record.path + (record.transcript ? ` + ${record.transcript.name}` : "");
    this.part(".live").textContent = record.liveText ?? "";
    if (record.rate && sound) this.part(".downloads").append(downloadLink("Sound", record.path, sound));
    this.part(".retry").onclick = () => this.start();
    this.part(".remove").onclick = () => this.remove();
    this.part(".cancel").onclick = () => this.cancel();
    byId("jobs").append(this.card);
    jobs.add(this);
    byId("results").hidden = false;
    if (record.result) this.show();
  }

  part(selector) {
    return this.card.querySelector(selector);
  }

  settle(outcome, isError = false) {
    const hadFocus = document.activeElement === this.part(".cancel");
    this.stop = null;
    this.part(".busy").hidden = true;
    this.part(".retry").hidden = Boolean(this.record.result);
    tell(this.part(".outcome"), outcome, isError);
    if (hadFocus) this.part(this.record.result ? ".remove" : ".retry").focus();
  }

  start() {
    const stop = (this.stop = new AbortController());
    const hadFocus = document.activeElement === this.part(".retry");
    this.part(".busy").hidden = false;
    this.part(".retry").hidden = this.part(".choice").hidden = true;
    if (hadFocus) this.part(".cancel").focus();
    tell(this.part(".outcome"), "");
    this.report({ waiting: true });
    const options = { speakers: byId("speakers").value, phones: byId("phones").checked };
    last = last.then(() => this.run(options, stop.signal)).catch((error) => {
      if (stop.signal.aborted) return;
      this.settle(error.message, true);
      this.offerChoice(error);
    });
  }

  cancel() {
    this.stop?.abort();
    this.settle("Cancelled.");
  }

  async run(options, signal) {
    signal.throwIfAborted();
    const { path, transcript } = this.record;
    const files = [this.sound, transcript].filter(Boolean);
    await Promise.all(files.map(requireReadable));
    const limit = (await ask("v1/status")).upload_mb;
    if (this.sound.size > limit * 1e6) throw new Failure(`The file is over the limit of ${limit} MB.`, "size");

    const form = new FormData();
    const fields = { ...options, name: path.split("/").pop(), tier: this.choice.tier ?? "" };
    for (const [name, value] of Object.entries(fields)) form.append(name, value);
    if (transcript) form.append("transcript", await inUnicode(transcript, this.choice.encoding), transcript.name);
    form.append("file", this.sound);
    const result = await upload(form, (progress) => this.report(progress), signal);
    signal.throwIfAborted();
    if (!result) {
      await Promise.all(files.map(requireReadable));
      throw await whyLost();
    }
    this.record.result = result;
    await this.keep();
    if (!jobs.has(this)) return this.forget();
    this.show();
  }

  report({ waiting, sent, done, seconds_left }) {
    const share = sent ?? done;
    const state = waiting ? "Waiting for its turn." : sent ? "Sending." : `Recognising.${timeLeft(seconds_left)}`;
    this.part(".state").textContent = state;
    if (share) this.part("progress").value = share;
    else this.part("progress").removeAttribute("value");
  }

  offerChoice({ code, choices }) {
    const tiers = choices?.map(([name, sample]) => [name, `${name}: ${sample}`]);
    const options = { tier: tiers, encoding: Object.entries(ENCODINGS) }[code];
    if (!options?.length) return;
    const select = this.part(".choice");
    select.replaceChildren(...options.map(([value, textContent]) => element("option", { value, textContent })));
    select.onchange = () => (this.choice[code] = select.value);
    select.onchange();
    select.hidden = false;
  }

  async keep() {
    const { id, rate, transcript } = this.record;
    const record = { ...this.record, transcript: transcript && { name: transcript.name } };
    const succeeds = (promise) => promise.then(() => true, () => false);
    this.isUnkept = !(await succeeds(store.put("jobs", id, record)));
    const hasSound = !this.isUnkept && (await succeeds(this.keepSound()));
    if (hasSound && rate) await succeeds(store.remove("pieces", store.piecesOf(id)));
    const lost = this.isUnkept ? "this result. Download it before you leave" : "the sound. The text is kept";
    tell(this.part(".unkept"), hasSound ? "" : `The browser has no room to keep ${lost}.`, true);
  }

  // A browser may store a File as a mere link to the disk, so its bytes are copied.
  async keepSound() {
    const copy = await new Response(this.sound.stream(), { headers: { "Content-Type": this.sound.type } }).blob();
    await store.put("sounds", this.record.id, copy);
    this.sound = await store.get("sounds", this.record.id);
  }

  show() {
    const { result } = this.record;
    this.settle([result.phrases.length ? "Done." : "No speech was found.", ...result.remarks].join(" "));
    this.part(".live").hidden = true;
    const links = result.downloads.map(({ label, name, content }) => downloadLink(label, name, content));
    this.part(".downloads").prepend(...links);
    this.play = showResult(this.part(".result"), result.phrases, this.sound);
  }

  async remove() {
    const { path, result, rate } = this.record;
    const loss = rate ? "Its sound goes too." : "Your own files are not touched.";
    if ((result || rate) && !confirm(`Remove ${isolated(path)} from this browser? ${loss}`)) return;
    this.stop?.abort();
    this.part("audio")?.pause();
    jobs.delete(this);
    await this.forget();
    for (const { href, src } of this.card.querySelectorAll("a, audio")) URL.revokeObjectURL(href ?? src);
    this.card.remove();
    byId("hits").replaceChildren();
    byId("results").hidden = !jobs.size;
    byId(jobs.size ? "query" : "choose").focus();
  }

  forget() {
    const { id } = this.record;
    const keys = { jobs: id, sounds: id, pieces: store.piecesOf(id) };
    return Promise.allSettled(Object.entries(keys).map(([name, key]) => store.remove(name, key)));
  }
}

async function inUnicode(file, encoding) {
  return encoding ? new Blob([new TextDecoder(encoding).decode(await file.arrayBuffer())]) : file;
}

function timeLeft(seconds) {
  if (seconds === null) return "";
  return seconds < 120 ? ` About ${seconds} s left.` : ` About ${Math.round(seconds / 60)} minutes left.`;
}
