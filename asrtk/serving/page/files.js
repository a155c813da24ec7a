// Takes the files and folders that are chosen or dropped, and pairs each recording with its transcript.
import { byId, isolated, tell } from "./dom.js";
import { Job, jobs } from "./jobs.js";
import { ask } from "./server.js";
import { newId } from "./store.js";

const TRANSCRIPT = /\.(txt|lab|docx|srt|vtt|cha|eaf|textgrid)$/i;
// What asrtk, SayMore and a browser's downloads add to a name.
const ADDED = /(\.asrtk(-\d+)?|\.checked|\.annotations| ?\(\d+\))+$/;
let unpaired = []; // a transcript may come before its recording

const stemOf = (path) => path.normalize().toLowerCase().replace(/\.[^./]*$/, "");
const lastPart = (path) => path.split("/").pop();

// Of `recordings`, the one with the transcript's own name and folder, or else the newest with its name.
function partnerOf(transcript, recordings) {
  const stems = [stemOf(transcript.path), stemOf(transcript.path).replace(ADDED, "")];
  const having = (stem, form) => recordings.findLast(({ path }) => form(stemOf(path)) === form(stem));
  return stems.map((stem) => having(stem, String)).find(Boolean)
    ?? stems.map((stem) => having(stem, lastPart)).find(Boolean);
}

// Each is {path, file}. A file that was named is tried as a recording, whatever its suffix.
async function take(items) {
  const inFolder = ({ path }) => path.includes("/");
  const visible = items.filter(({ path }) => !inFolder({ path }) || !/(^|\/)\./.test(path));
  let suffixes = [];
  try {
    if (visible.some(inFolder)) suffixes = (await ask("v1/status")).audio_suffixes;
  } catch (failure) {
    return tell(byId("notice"), failure.message, true);
  }
  const isRecording = (item) => !inFolder(item) || suffixes.some((end) => item.path.toLowerCase().endsWith(end));
  const transcripts = visible.filter(({ path }) => TRANSCRIPT.test(path));
  const recordings = visible.filter((item) => !transcripts.includes(item) && isRecording(item));
  const earlier = [...jobs].filter(({ sound }) => sound).map(({ record, sound }) => ({ ...record, file: sound }));
  const isOnlyPair = items.length === 2 && recordings.length === 1 && !inFolder(items[0]);

  const pairs = [...unpaired, ...transcripts].map((transcript) => {
    const partner = partnerOf(transcript, [...earlier, ...recordings]);
    const isNew = transcripts.includes(transcript);
    return [isOnlyPair && isNew ? recordings[0] : partner, transcript];
  });
  unpaired = pairs.filter(([recording]) => !recording).map(([, transcript]) => transcript);
  const alone = recordings.filter((recording) => !pairs.some(([partner]) => partner === recording));
  const wanted = [...pairs.filter(([recording]) => recording), ...alone.map((recording) => [recording])];
  for (const [{ path, file }, transcript] of wanted.sort(([a], [b]) => recordings.indexOf(a) - recordings.indexOf(b))) {
    new Job({ id: newId(), path, transcript: transcript?.file }, file).start();
  }

  const others = visible.length - transcripts.length - recordings.length;
  const waiting = unpaired.map(({ path }) => isolated(path)).join(", ");
  const remarks = [
    !recordings.length && !transcripts.length && "There is no recording in that.",
    others && `Passed over, as neither recordings nor transcripts: ${others} of the files.`,
    waiting && `Add a recording with the same name as each of these, or choose the two together: ${waiting}`,
  ];
  tell(byId("notice"), remarks.filter(Boolean).join(" "));
}

async function filesIn(entry) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => entry.file(resolve, reject));
    return [{ path: entry.fullPath.slice(1), file }];
  }
  const reader = entry.createReader();
  const entries = [];
  let batch;
  do { // it gives at most 100 at a time
    batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    entries.push(...batch);
  } while (batch.length);
  entries.sort((a, b) => a.name.localeCompare(b.name));
  return (await Promise.all(entries.map(filesIn))).flat();
}

function dropped(item) {
  const entry = item.webkitGetAsEntry();
  const file = item.getAsFile();
  return entry?.isDirectory ? filesIn(entry) : file ? [{ path: file.name, file }] : [];
}

for (const [button, input] of [["choose", "files"], ["choose-folder", "folder"]].map((ids) => ids.map(byId))) {
  button.onclick = () => input.click();
  input.onchange = () => {
    take([...input.files].map((file) => ({ path: file.webkitRelativePath || file.name, file })));
    input.value = "";
  };
}
for (const name of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(name, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dragging", name === "dragover");
    if (name !== "drop") return;
    Promise.all([...event.dataTransfer.items].map(dropped)).then(
      (found) => take(found.flat()),
      () => tell(byId("notice"), "That folder could not be read. Use the button to choose it.", true),
    );
  });
}
