// Starts the page, and brings back what the browser has kept.
import { byId, downloadLink, tell } from "./dom.js";
import "./files.js";
import { Job, jobs } from "./jobs.js";
import { recoverDictation } from "./microphone.js";
import "./search.js";
import { ask } from "./server.js";
import * as store from "./store.js";
import { zip } from "./zip.js";

async function connect() {
  try {
    byId("phones").parentElement.hidden = !(await ask("v1/status")).has_phones;
    tell(byId("connection"), byId("access").hidden ? "" : "The token is right.");
  } catch (failure) {
    const needsToken = failure.code === "token" && !byId("token").value;
    tell(byId("connection"), needsToken ? "This server needs its token." : failure.message, !needsToken);
  }
}

async function restore() {
  for (const record of await store.all("jobs")) {
    const sound = await store.get("sounds", record.id);
    if (record.result) new Job(record, sound);
    else await recoverDictation(record);
  }
}

byId("access").onsubmit = (event) => {
  event.preventDefault();
  connect();
};

byId("download-all").onclick = async () => {
  const files = [...jobs].flatMap(({ record, sound }) => {
    const folder = record.path.slice(0, record.path.lastIndexOf("/") + 1);
    const texts = (record.result?.downloads ?? []).map(({ name, content }) => [folder + name, new Blob([content])]);
    return record.rate && sound ? [...texts, [record.path, sound]] : texts;
  });
  try {
    if (!files.length) throw new Error("There is no result yet.");
    downloadLink("", "transcripts.zip", await zip(files)).click();
  } catch (error) {
    tell(byId("search-state"), error.message, true);
  }
};

// Media events do not bubble, so this one is caught on its way down.
document.addEventListener("play", ({ target }) => {
  for (const audio of document.querySelectorAll("audio")) if (audio !== target) audio.pause();
}, true);

connect();
restore().catch(() => {
  tell(byId("kept"), "This browser lets the page keep nothing. Download your results before you leave.", true);
});
navigator.storage?.persist?.();
