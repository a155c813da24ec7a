// Takes the files that are chosen or dropped, and pairs each recording with its transcript.
import { enqueue } from "./files.js";
import "./microphone.js";

const [input, speakers, notice] = ["files", "speakers", "notice"].map((id) => document.getElementById(id));
const TRANSCRIPT = /\.(txt|lab|docx|srt|vtt|cha|eaf|textgrid)$/i;
let unpaired = []; // a transcript may come before its recording

const stemOf = (file) => file.name.replace(/\.[^.]*$/, "").normalize().toLowerCase();

function take(files) {
  const recordings = files.filter((file) => !TRANSCRIPT.test(file.name));
  const transcripts = [...files.filter((file) => TRANSCRIPT.test(file.name)), ...unpaired];
  const used = new Set();
  for (const recording of recordings) {
    const isOnlyPair = files.length === 2 && recordings.length === 1;
    const transcript = transcripts.find((file) => stemOf(file) === stemOf(recording) || isOnlyPair);
    used.add(transcript);
    enqueue(recording, transcript, speakers.value);
  }
  unpaired = transcripts.filter((file) => !used.has(file));
  const names = unpaired.map((file) => `\u2068${file.name}\u2069`).join(", ");
  notice.textContent = names && `Waiting for a recording with the same name as: ${names}`;
}

document.getElementById("choose").onclick = () => input.click();
input.onchange = () => {
  take([...input.files]);
  input.value = "";
};
for (const name of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(name, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dragging", name === "dragover");
    if (name === "drop") take([...event.dataTransfer.files]);
  });
}
